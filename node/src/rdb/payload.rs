//! The payloads of DUMP and FUNCTION DUMP: records, then the version and a checksum.

use super::codes::opcode;
use super::read::{self, Input};
use super::write::{self, Encoder};
use super::{Checksum, Family, Format, Needs, Problem};
use crate::value::{Value, ValueRef};

#[derive(Debug, thiserror::Error)]
pub enum PayloadError {
    #[error("DUMP payload version or checksum are wrong")]
    Footer,
    #[error("Bad data format")]
    Content(#[from] Problem),
}

pub fn dump(value: ValueRef, compress: bool) -> Vec<u8> {
    let format = Format::lowest(Needs::of(value), Family::Redis);
    let mut payload = vec![write::kind_of(value, format)];
    Encoder::new(&mut payload, compress).value(value, format);
    seal(payload, format)
}

pub fn restore(payload: &[u8]) -> Result<Value, PayloadError> {
    let (content, format) = open(payload)?;
    let mut input = Input::new(content);
    let kind = input.byte()?;
    Ok(read::value(&mut input, format, kind)?.ok_or(Problem::Damaged("a collection is empty"))?)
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
    let mut input = Input::new(content);
    let mut libraries = Vec::new();
    while input.offset() < content.len() as u64 {
        match input.byte()? {
            opcode::FUNCTION => libraries.push(input.owned_string()?),
            other => return Err(Problem::UnknownRecord(other).into()),
        }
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
