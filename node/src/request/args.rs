//! Reads numbers and keywords out of arguments.

use std::time::Duration;

use super::Error;
use crate::number::{parse_f64, parse_i64};

#[inline]
pub fn integer(arg: &[u8]) -> Result<i64, Error> {
    parse_i64(arg).ok_or(Error::NOT_INTEGER)
}

pub fn float(arg: &[u8]) -> Result<f64, Error> {
    parse_f64(arg).ok_or(Error::NOT_FLOAT)
}

/// Whether the argument is this keyword, in any case.
#[inline]
pub fn is(arg: &[u8], keyword: &str) -> bool {
    arg.eq_ignore_ascii_case(keyword.as_bytes())
}

/// The argument in lower case, for matching against keywords. One too long to be a keyword comes out empty.
pub fn keyword(arg: &[u8]) -> String {
    if arg.len() > 32 { String::new() } else { String::from_utf8_lossy(arg).to_ascii_lowercase() }
}

/// ON or OFF.
pub fn switch(arg: &[u8]) -> Result<bool, Error> {
    if is(arg, "on") || is(arg, "off") { Ok(is(arg, "on")) } else { Err(Error::SYNTAX) }
}

/// A blocking command's timeout in seconds. `None` is for ever.
pub fn timeout_seconds(arg: &[u8]) -> Result<Option<Duration>, Error> {
    let seconds = parse_f64(arg).ok_or(Error::fixed("ERR timeout is not a float or out of range"))?;
    timeout((seconds * 1000.0).ceil() as i64)
}

/// A blocking command's timeout in milliseconds. `None` is for ever.
pub fn timeout_ms(arg: &[u8]) -> Result<Option<Duration>, Error> {
    timeout(parse_i64(arg).ok_or(Error::fixed("ERR timeout is not an integer or out of range"))?)
}

fn timeout(ms: i64) -> Result<Option<Duration>, Error> {
    match ms {
        ..0 => Err(Error::fixed("ERR timeout is negative")),
        0 => Ok(None),
        _ if ms.checked_add(crate::clock::unix_ms() as i64).is_none() => {
            Err(Error::fixed("ERR timeout is out of range"))
        }
        _ => Ok(Some(Duration::from_millis(ms as u64))),
    }
}
