//! The files that people edit: read however they were saved, and replaced in one step.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::Path;

use standfast_wire::words::split_words;

/// Redis's own annotated file has about 110 kB.
const MAX_FILE_BYTES: u64 = 16 << 20;

/// For the error about a line in which a `#` follows other words.
pub const COMMENT_HINT: &str = " (a comment needs a line of its own)";

pub fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    read(File::open(path)?)
}

/// Reads a text without its byte-order mark, with UTF-16 turned to UTF-8.
///
/// Other bytes stay as they are, so that comments in a legacy code page do no harm.
pub(super) fn decode(source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if source.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_FILE_BYTES {
        return Err(io::Error::other(format!("it is larger than {} MiB", MAX_FILE_BYTES >> 20)));
    }
    Ok(match bytes.as_slice() {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(io::Error::other("it is in UTF-32; save it as UTF-8"));
        }
        [0xFF, 0xFE, units @ ..] | units @ [1..=0xFF, 0, ..] => from_utf16(units, u16::from_le_bytes)?,
        [0xFE, 0xFF, units @ ..] | units @ [0, 1..=0xFF, ..] => from_utf16(units, u16::from_be_bytes)?,
        [0xEF, 0xBB, 0xBF, text @ ..] | text => text.to_vec(),
    })
}

/// As [`decode`], with `\n` at the ends of lines.
pub(super) fn read(source: impl Read) -> io::Result<Vec<u8>> {
    let text = decode(source)?;
    let mut unix = Vec::with_capacity(text.len());
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'\r' if text.get(at + 1) == Some(&b'\n') => {}
            b'\r' => unix.push(b'\n'),
            _ => unix.push(byte),
        }
    }
    Ok(unix)
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> io::Result<Vec<u8>> {
    let (pairs, odd) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    let text = text.ok().filter(|_| odd.is_empty());
    text.map(String::into_bytes).ok_or_else(|| io::Error::other("it is damaged UTF-16; save it as UTF-8"))
}

/// The lines that say something, each with its number.
pub fn lines(text: &[u8]) -> impl Iterator<Item = (&[u8], usize)> {
    text.split(|&byte| byte == b'\n').map(content).zip(1..).filter(|(line, _)| !line.is_empty())
}

/// For the error about a line that was copied from a web page, and so may look right.
pub fn space_hint(line: &[u8]) -> &'static str {
    let has_one = memchr::memmem::find(line, "\u{a0}".as_bytes()).is_some();
    if has_one { " (the line has a no-break space)" } else { "" }
}

/// Nothing for a comment.
fn content(line: &[u8]) -> &[u8] {
    // Files that were joined with `cat` have a byte-order mark in the middle.
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii();
    if line.starts_with(b"#") { &[] } else { line }
}

/// The words of a line; none for a comment or a blank line.
pub(super) fn words(line: &[u8]) -> Result<Vec<String>, &'static str> {
    let words = split_words(content(line)).map_err(|_| "unbalanced quotes")?;
    let words: Result<_, _> = words.into_iter().map(String::from_utf8).collect();
    words.map_err(|_| "this line is not UTF-8; save the file as UTF-8")
}

/// Replaces a file in one step.
pub fn replace_file(path: &Path, text: &[u8]) -> io::Result<()> {
    // The file may hold passwords, so the new one is never more open than the old.
    let mode = fs::metadata(path).map_or(0o600, |old| old.permissions().mode());
    let temporary = path.with_added_extension(format!("{:x}.tmp", fastrand::u64(..)));
    let mut file = OpenOptions::new().write(true).create_new(true).mode(mode).open(&temporary)?;
    let outcome =
        file.write_all(text).and_then(|()| file.sync_all()).and_then(|()| fs::rename(&temporary, path));
    if outcome.is_err() {
        // The first error is the one to report.
        let _ = fs::remove_file(&temporary);
    }
    outcome?;
    path.parent().map_or(Ok(()), |folder| File::open(folder)?.sync_all())
}
