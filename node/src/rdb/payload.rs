//! The payloads of DUMP and FUNCTION DUMP: records, then the version and a checksum.

use super::codes::opcode;
use super::read::{self, Input};
use super::write::{self, Encoder};
use super::{Checksum, Family, Format, Needs, Problem};
use crate::value::{Value, ValueRef};

const MAX_UNPACKED_FUNCTION_BYTES: u64 = 256 << 20;

#[derive(Debug, thiserror::Error)]
pub enum PayloadError {
    #[error("DUMP payload version or checksum are wrong")]
    Footer,
    #[error("Bad data format")]
    Content(Problem),
    #[error("The payload unpacks to more than {0}")]
    TooLarge(&'static str),
}

impl PayloadError {
    fn of(problem: Problem, limit: &'static str) -> Self {
        if matches!(problem, Problem::TooLarge) { Self::TooLarge(limit) } else { Self::Content(problem) }
    }
}

pub fn dump(value: ValueRef, compress: bool) -> Vec<u8> {
    let format = Format::lowest(Needs::of(value), Family::Redis);
    let mut payload = vec![write::kind_of(value, format)];
    Encoder::new(&mut payload, compress).value(value, format);
    seal(payload, format)
}

/// Its compressed strings may unpack to `max_bytes` in all.
pub fn restore(payload: &[u8], max_bytes: u64) -> Result<Value, PayloadError> {
    let (content, format) = open(payload)?;
    let mut input = Input::unpacking_at_most(max_bytes, content);
    let value = input.byte().and_then(|kind| read::value(&mut input, format, kind));
    let value = value.and_then(|value| value.ok_or(Problem::Damaged("a collection is empty")));
    value.map_err(|problem| PayloadError::of(problem, "client-query-buffer-limit"))
}

/// Packs the source code of function libraries.
pub fn dump_functions<'a>(libraries: impl IntoIterator<Item = &'a [u8]>) -> Vec<u8> {
    let mut payload = Vec::new();
    libraries.into_iter().for_each(|code| write::function(&mut payload, code));
    seal(payload, Format::lowest(Needs::Redis7, Family::Redis))
}

/// Unpacks the source code of function libraries.
pub fn restore_functions(payload: &[u8]) -> Result<Vec<Vec<u8>>, PayloadError> {
    let (content, _) = open(payload)?;
    let mut input = Input::unpacking_at_most(MAX_UNPACKED_FUNCTION_BYTES, content);
    let mut libraries = Vec::new();
    while input.offset() < content.len() as u64 {
        let library = input.byte().and_then(|code| match code {
            opcode::FUNCTION => input.owned_string(),
            other => Err(Problem::UnknownRecord(other)),
        });
        libraries.push(library.map_err(|problem| PayloadError::of(problem, "256 MiB of functions"))?);
    }
    Ok(libraries)
}

fn seal(mut payload: Vec<u8>, format: Format) -> Vec<u8> {
    payload.extend(format.version().to_le_bytes());
    payload.extend(Checksum::of(&payload).to_le_bytes());
    payload
}

fn open(payload: &[u8]) -> Result<(&[u8], Format), PayloadError> {
    let (checked, checksum) = payload.split_last_chunk().ok_or(PayloadError::Footer)?;
    let (content, version) = checked.split_last_chunk().ok_or(PayloadError::Footer)?;
    let format = Format::from_version(u16::from_le_bytes(*version));
    let format = format.filter(|_| Checksum::of(checked) == u64::from_le_bytes(*checksum));
    Ok((content, format.ok_or(PayloadError::Footer)?))
}
