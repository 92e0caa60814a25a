//! What the commands on lists, hashes, sets and sorted sets have in common.

pub mod algebra;
mod members;
pub mod popping;
pub mod random;
pub mod scan;

use std::ops::Range;

pub use members::{Detail, Member, Members, reply_members};

use crate::config::EventClasses;
use crate::engine::{Context, Error, args};
use crate::keyspace::{Keys, Kind, WrongType};
use crate::number::parse_i64;

/// The most members that one logged effect names, far below what any server takes in one request.
pub const MEMBERS_PER_EFFECT: usize = 1024;

/// The value that a command is about to change. Unlike a read, this counts as no hit or miss.
pub fn peek_as<'a, T: Kind>(keys: &'a mut Keys<'_>, key: &[u8]) -> Result<Option<&'a T::Ref>, WrongType> {
    keys.peek(key).map(|entry| T::of(entry.value())).transpose()
}

/// A count of `least` or more. Anything else, a number or not, gets the one complaint.
pub fn at_least(least: usize, arg: &[u8], complaint: Error) -> Result<usize, Error> {
    let count = parse_i64(arg).and_then(|count| usize::try_from(count).ok());
    count.filter(|count| *count >= least).ok_or(complaint)
}

/// A number whose sign chooses a direction, so that it must have an opposite.
pub fn signed_count(arg: &[u8]) -> Result<i64, Error> {
    match args::integer(arg)? {
        i64::MIN => {
            Err(Error::new(format_args!("value is out of range, value must between -{0} and {0}", i64::MAX)))
        }
        count => Ok(count),
    }
}

/// The positions from `first` to `last` of `length`, where negative ones count from the end.
#[inline]
pub fn positions(first: i64, last: i64, length: usize) -> Range<usize> {
    let length = length as i64;
    let position = |index: i64| if index < 0 { index + length } else { index };
    let end = position(last).saturating_add(1).clamp(0, length);
    position(first).clamp(0, end) as usize..end as usize
}

/// Ends a STORE command: puts its result at `key`, or removes the key if the result is empty.
pub fn store(
    cx: &mut Context<'_>,
    key: &[u8],
    result: impl Kind + Members,
    class: EventClasses,
    event: &str,
) {
    cx.reply.count(result.count());
    if result.count() > 0 {
        cx.keys.insert(key, result.into_value(), None);
        cx.changed(key, class, event);
    } else if cx.keys.remove(key) {
        cx.changed(key, EventClasses::GENERIC, "del");
    }
}
