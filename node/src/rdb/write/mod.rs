//! Appends records to a buffer.
//!
//! Nothing here keeps state, so records may be made on several threads and joined in any order, as
//! long as each key follows the [`select_db`] of its database. A file is a [`header`], records, and
//! the [`Checksum::trailer`].

mod encoder;
mod stream;
mod value;

use crc_fast::{CrcAlgorithm, Digest};

pub use self::encoder::Encoder;
pub(super) use self::value::kind_of;
use super::Format;
use super::codes::opcode;
use crate::value::ValueRef;

pub fn header(out: &mut Vec<u8>, format: Format) {
    out.extend_from_slice(format.to_string().as_bytes());
}

/// A named fact about the file, such as `repl-id`. Readers skip the names that they do not know.
pub fn aux(out: &mut Vec<u8>, name: &str, value: &[u8]) {
    let mut encoder = Encoder::record(out, opcode::AUX);
    encoder.string(name.as_bytes());
    encoder.string(value);
}

/// The source code of a function library.
pub fn function(out: &mut Vec<u8>, code: &[u8]) {
    Encoder::record(out, opcode::FUNCTION).string(code);
}

pub fn select_db(out: &mut Vec<u8>, db: usize) {
    Encoder::record(out, opcode::SELECT_DB).count(db);
}

/// Tells the reader how large the selected database will be.
pub fn resize_db(out: &mut Vec<u8>, keys: u64, with_deadline: u64) {
    let mut encoder = Encoder::record(out, opcode::RESIZE_DB);
    encoder.length(keys);
    encoder.length(with_deadline);
}

impl Encoder<'_> {
    /// A key with its value, which `format` must be able to hold.
    #[inline]
    pub fn key(&mut self, format: Format, key: &[u8], value: ValueRef, deadline_ms: Option<u64>) {
        if let Some(deadline_ms) = deadline_ms {
            self.bytes(&[opcode::DEADLINE_MS]);
            self.time(deadline_ms);
        }
        self.bytes(&[kind_of(value, format)]);
        self.raw_string(key);
        self.value(value, format);
    }
}

/// The CRC of all the bytes of a file.
pub struct Checksum(Digest);

impl Default for Checksum {
    fn default() -> Self {
        Self(Digest::new(CrcAlgorithm::Crc64Redis))
    }
}

impl Checksum {
    pub fn of(bytes: &[u8]) -> u64 {
        crc_fast::checksum(CrcAlgorithm::Crc64Redis, bytes)
    }

    pub fn update(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    /// The last bytes of the file.
    pub fn trailer(mut self) -> [u8; 9] {
        let mut trailer = [opcode::END; 9];
        self.update(&trailer[..1]);
        trailer[1..].copy_from_slice(&self.value().to_le_bytes());
        trailer
    }

    pub(super) fn value(&self) -> u64 {
        self.0.finalize()
    }
}
