//! Loads the append-only files of Redis and Valkey: the folder of version 7 and later, or the one file of
//! earlier ones. They are only ever read.

use std::io::BufRead;
use std::path::{Path, PathBuf};

use standfast_wire::resp::{Limits, Parsed, RequestParser};
use standfast_wire::words::split_words;

use super::feed::Feed;
use crate::config::Config;
use crate::persistence::load::{Loader, cannot_load, exists};

/// False if there are none.
pub fn load_foreign(loader: &Loader<'_>, config: &Config) -> Result<bool, String> {
    let files = find_files(config)?;
    loader.announce(&files);
    for (index, path) in files.iter().enumerate() {
        let mut source = loader.open(path)?;
        let start = source.fill_buf().map_err(|error| cannot_load(path, error))?;
        if index == 0 && (start.starts_with(b"REDIS") || start.starts_with(b"VALKEY")) {
            // The commands that follow are not the replication stream, so its place would be of no use.
            loader.load_snapshot(&mut source, path)?;
        }
        let mut feed = Feed::new(loader.node, 0, false);
        match apply_commands(source, &mut feed).map_err(|cause| cannot_load(path, cause))? {
            End::Whole => {}
            End::Torn if index + 1 == files.len() => feed.accept_torn_end(path)?,
            End::Torn => return Err(cannot_load(path, "it ends inside a command, and is not the last file")),
        }
    }
    if !files.is_empty() {
        tracing::info!(
            "Redis's append-only files stay as they are, and the node goes on in files of its own"
        );
    }
    Ok(!files.is_empty())
}

/// In the order in which they apply.
fn find_files(config: &Config) -> Result<Vec<PathBuf>, String> {
    let (folder, single) = (config.dir.join(&config.appenddirname), config.dir.join(&config.appendfilename));
    let manifest = folder.join(config.appendfilename.with_added_extension("manifest"));
    if !exists(&manifest)? {
        return Ok(exists(&single)?.then_some(single).into_iter().collect());
    }
    let text = std::fs::read_to_string(&manifest).map_err(|error| cannot_load(&manifest, error))?;
    let names = parse_manifest(&text).map_err(|cause| cannot_load(&manifest, cause))?;
    Ok(names.iter().map(|name| folder.join(name)).collect())
}

/// Each line is pairs of words, such as `file appendonly.aof.1.base.rdb seq 1 type b`.
fn parse_manifest(text: &str) -> Result<Vec<String>, String> {
    let (mut base, mut increments) = (None, Vec::new());
    for (line, number) in text.lines().zip(1..).filter(|(line, _)| !line.starts_with('#')) {
        let words = split_words(line.as_bytes()).unwrap_or_default();
        let field = |name: &str| {
            let pair = words.as_chunks().0.iter().find(|[key, _]| key == name.as_bytes())?;
            str::from_utf8(&pair[1]).ok()
        };
        let name = field("file").filter(|name| Path::new(name).file_name().is_some_and(|last| last == *name));
        match (name, field("type")) {
            (Some(name), Some("b")) if base.is_none() => base = Some(name.to_owned()),
            (Some(name), Some("i")) => increments.push(name.to_owned()),
            // History, which a rewrite has replaced.
            (Some(_), Some("h")) => {}
            _ => return Err(format!("line {number} is damaged")),
        }
    }
    let names: Vec<_> = base.into_iter().chain(increments).collect();
    if names.is_empty() { Err("it names no file".into()) } else { Ok(names) }
}

enum End {
    Whole,
    Torn,
}

fn apply_commands(mut source: impl BufRead, feed: &mut Feed<'_>) -> Result<End, String> {
    let (mut parser, mut unread, mut commands) = (RequestParser::default(), Vec::new(), Vec::new());
    loop {
        let len = match source.fill_buf().map_err(|error| error.to_string())? {
            [] if unread.is_empty() && !feed.has_unfinished() => return Ok(End::Whole),
            [] => return Ok(End::Torn),
            bytes => {
                unread.extend_from_slice(bytes);
                bytes.len()
            }
        };
        source.consume(len);
        commands.clear();
        let used = take_commands(&mut parser, &unread, &mut commands)?;
        unread.drain(..used);
        feed.push(&commands).map_err(|divergence| divergence.to_string())?;
    }
}

/// Copies the whole commands of `input`, without the annotations between them. Returns how much it used.
fn take_commands(parser: &mut RequestParser, input: &[u8], commands: &mut Vec<u8>) -> Result<usize, String> {
    let (mut rest, mut args) = (input, Vec::new());
    loop {
        args.clear();
        let len = match rest.first() {
            None => None,
            Some(b'#') => memchr::memchr(b'\n', rest).map(|end| end + 1),
            Some(b'*') => match parser.parse(rest, Limits::NONE, &mut args) {
                Ok(Parsed::Request { len }) => {
                    Some(len).inspect(|len| commands.extend_from_slice(&rest[..*len]))
                }
                Ok(_) => None,
                Err(error) => return Err(format!("it is damaged: {error}")),
            },
            Some(_) => return Err("it is damaged: it holds something other than a command".into()),
        };
        let Some(len) = len else { return Ok(input.len() - rest.len()) };
        rest = &rest[len..];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_manifest_gives_the_base_and_then_the_increments() {
        let text = "# Note\nfile old seq 1 type h\nfile \"an incr\" seq 2 type i startoffset 7\ntype b file base seq 2\n";
        assert_eq!(parse_manifest(text).unwrap(), ["base", "an incr"]);
    }

    #[test]
    fn a_manifest_that_is_damaged_or_points_elsewhere_is_refused() {
        for text in ["", "file a seq 1", "file a type x", "file ../a type b", "file a type b\nfile b type b"]
        {
            assert!(parse_manifest(text).is_err(), "{text}");
        }
    }
}
