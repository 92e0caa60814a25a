//! The ways to write an entry's ID.

use crate::engine::{Args, Error};
use crate::value::stream::StreamId;

pub const INVALID: Error = Error::fixed("ERR Invalid stream ID specified as stream command argument");
const MAX_ID_BYTES: usize = 127;

/// Unlike other numbers, the halves of an ID may have leading spaces, zeros and a plus sign.
fn number(digits: &[u8]) -> Result<u64, Error> {
    str::from_utf8(digits.trim_ascii_start()).ok().and_then(|digits| digits.parse().ok()).ok_or(INVALID)
}

/// The milliseconds, and what follows the dash if there is one.
fn split(arg: &[u8]) -> Result<(u64, Option<&[u8]>), Error> {
    match arg.iter().position(|byte| *byte == b'-') {
        _ if arg.len() > MAX_ID_BYTES => Err(INVALID),
        Some(dash) => Ok((number(&arg[..dash])?, Some(&arg[dash + 1..]))),
        None => Ok((number(arg)?, None)),
    }
}

fn with_default_seq(arg: &[u8], default_seq: u64) -> Result<StreamId, Error> {
    let (ms, seq) = split(arg)?;
    Ok(StreamId { ms, seq: seq.map_or(Ok(default_seq), number)? })
}

/// `ms-seq`, or `ms` for `ms-0`.
pub fn exact(arg: &[u8]) -> Result<StreamId, Error> {
    with_default_seq(arg, 0)
}

pub fn all_exact(args: Args<'_>) -> Result<Vec<StreamId>, Error> {
    args.iter().map(|arg| exact(arg)).collect()
}

/// An ID, or `-` or `+` for the least and the greatest.
pub fn or_extreme(arg: &[u8], default_seq: u64) -> Result<StreamId, Error> {
    match arg {
        b"-" => Ok(StreamId::ZERO),
        b"+" => Ok(StreamId::MAX),
        _ => with_default_seq(arg, default_seq),
    }
}

/// The first ID of an interval. After `(`, the one that follows it.
pub fn start(arg: &[u8]) -> Result<StreamId, Error> {
    let Some(excluded) = arg.strip_prefix(b"(") else { return or_extreme(arg, 0) };
    exact(excluded)?.successor().ok_or(Error::fixed("ERR invalid start ID for the interval"))
}

/// The last ID of an interval. After `(`, the one before it.
pub fn end(arg: &[u8]) -> Result<StreamId, Error> {
    let Some(excluded) = arg.strip_prefix(b"(") else { return or_extreme(arg, u64::MAX) };
    let excluded = with_default_seq(excluded, u64::MAX)?;
    excluded.predecessor().ok_or(Error::fixed("ERR invalid end ID for the interval"))
}

/// The ID that XADD is asked to give an entry.
#[derive(Clone, Copy, PartialEq)]
pub enum NewId {
    /// `*`
    Next,
    /// `ms-*`
    NextWithin(u64),
    Exactly(StreamId),
}

impl NewId {
    pub fn parse(arg: &[u8]) -> Result<Self, Error> {
        if arg == b"*" {
            return Ok(Self::Next);
        }
        match split(arg)? {
            (ms, Some(b"*")) => Ok(Self::NextWithin(ms)),
            _ => exact(arg).map(Self::Exactly),
        }
    }

    pub fn after(self, last: StreamId, now_ms: u64) -> Result<StreamId, Error> {
        let exhausted = "ERR The stream has exhausted the last possible ID, unable to add more items";
        let next = last.successor().ok_or(Error::fixed(exhausted))?;
        let id = match self {
            Self::Next => next.max(StreamId { ms: now_ms, seq: 0 }),
            Self::NextWithin(ms) if ms == next.ms => next,
            Self::NextWithin(ms) => StreamId { ms, seq: 0 },
            Self::Exactly(id) => id,
        };
        let too_low = "ERR The ID specified in XADD is equal or smaller than the target stream top item";
        if id > last { Ok(id) } else { Err(Error::fixed(too_low)) }
    }
}
