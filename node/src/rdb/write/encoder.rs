//! Lengths, strings and times, of which all records are made.

use crate::number::parse_i64;
use crate::rdb::codes::prefix;
use crate::rdb::lzf;

/// A shorter string could save a few bytes at best, and trying would double the cost of writing it.
const MIN_COMPRESSED_BYTES: usize = 65;
/// The length of `-2147483648`.
const MAX_INTEGER_BYTES: usize = 11;

pub struct Encoder<'a> {
    out: &'a mut Vec<u8>,
    compress: bool,
    spill: Option<Spill<'a>>,
}

/// Is shown the output before each string, and may take what it holds.
pub type Spill<'a> = &'a mut dyn FnMut(&mut Vec<u8>);

impl<'a> Encoder<'a> {
    #[inline]
    pub fn new(out: &'a mut Vec<u8>, compress: bool) -> Self {
        Self { out, compress, spill: None }
    }

    pub fn spilling(self, spill: Spill<'a>) -> Self {
        Self { spill: Some(spill), ..self }
    }

    /// Begins a record that is not a key.
    #[inline]
    pub fn record(out: &'a mut Vec<u8>, opcode: u8) -> Self {
        out.push(opcode);
        Self::new(out, false)
    }

    #[inline]
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.out.extend_from_slice(bytes);
    }

    #[inline]
    pub fn time(&mut self, ms: u64) {
        self.bytes(&ms.to_le_bytes());
    }

    #[inline]
    pub fn count(&mut self, count: usize) {
        self.length(count as u64);
    }

    #[inline]
    pub fn length(&mut self, length: u64) {
        match length {
            0..0x40 => self.out.push(length as u8),
            0x40..0x4000 => self.bytes(&(0x4000 | length as u16).to_be_bytes()),
            0x4000..=0xFFFF_FFFF => self.prefixed(prefix::LENGTH_32, &(length as u32).to_be_bytes()),
            _ => self.prefixed(prefix::LENGTH_64, &length.to_be_bytes()),
        }
    }

    /// A string as it is.
    #[inline]
    pub fn raw_string(&mut self, string: &[u8]) {
        self.count(string.len());
        self.bytes(string);
    }

    /// A string in its shortest form.
    #[inline]
    pub fn string(&mut self, string: &[u8]) {
        if let Some(spill) = &mut self.spill {
            spill(self.out);
        }
        if string.len() <= MAX_INTEGER_BYTES
            && let Some(number) = parse_i64(string).and_then(|number| i32::try_from(number).ok())
        {
            self.integer(number);
        } else if self.compress && string.len() >= MIN_COMPRESSED_BYTES {
            self.compressed_if_shorter(string);
        } else {
            self.raw_string(string);
        }
    }

    fn integer(&mut self, number: i32) {
        let (prefix, width) = match number {
            -0x80..0x80 => (prefix::INTEGER_8, 1),
            -0x8000..0x8000 => (prefix::INTEGER_16, 2),
            _ => (prefix::INTEGER_32, 4),
        };
        self.prefixed(prefix, &number.to_le_bytes()[..width]);
    }

    fn compressed_if_shorter(&mut self, string: &[u8]) {
        let start = self.out.len();
        lzf::compress(string, self.out);
        let compressed = self.out.len() - start;
        // The lengths go first, but one of them is known only now.
        self.out.push(prefix::COMPRESSED);
        self.count(compressed);
        self.count(string.len());
        if self.out.len() - start < string.len() {
            let written = &mut self.out[start..];
            written.rotate_right(written.len() - compressed);
        } else {
            self.out.truncate(start);
            self.raw_string(string);
        }
    }

    fn prefixed(&mut self, prefix: u8, bytes: &[u8]) {
        self.out.push(prefix);
        self.bytes(bytes);
    }
}
