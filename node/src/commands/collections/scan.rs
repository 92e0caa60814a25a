//! The arguments of SCAN and its kin, and the step through one collection.

use super::{Detail, Members};
use crate::engine::{Args, Error, Outcome, args};
use crate::glob;
use crate::number::format_f64;
use crate::reply::Reply;
use crate::table::Rank;

#[derive(Clone, Copy, PartialEq)]
pub enum Scanned {
    Keys,
    Fields,
    Members,
}

pub struct Options<'a> {
    pub count: usize,
    pub pattern: &'a [u8],
    pub type_name: Option<&'a [u8]>,
    with_details: bool,
}

impl<'a> Options<'a> {
    pub fn parse(mut words: Args<'a>, scanned: Scanned) -> Result<Self, Error> {
        let mut options = Self { count: 10, pattern: b"*", type_name: None, with_details: true };
        while let Some(word) = words.split_off_first() {
            if args::is(word, "novalues") {
                if scanned != Scanned::Fields {
                    return Err(Error::fixed("ERR NOVALUES option can only be used in HSCAN"));
                }
                options.with_details = false;
                continue;
            }
            match words.split_off_first() {
                Some(count) if args::is(word, "count") => {
                    let count = usize::try_from(args::integer(count)?).ok();
                    options.count = count.filter(|count| *count > 0).ok_or(Error::SYNTAX)?;
                }
                Some(pattern) if args::is(word, "match") => options.pattern = pattern,
                Some(name) if args::is(word, "type") && scanned == Scanned::Keys => {
                    options.type_name = Some(name);
                }
                _ => return Err(Error::SYNTAX),
            }
        }
        Ok(options)
    }
}

pub fn cursor(arg: &[u8]) -> Result<u64, Error> {
    let cursor = str::from_utf8(arg).ok().and_then(|text| text.parse().ok());
    cursor.ok_or(Error::fixed("ERR invalid cursor"))
}

/// Replies to HSCAN, SSCAN or ZSCAN. `options` are only checked if the key exists.
pub fn step(
    reply: &mut Reply,
    members: Option<&impl Members>,
    cursor: u64,
    options: Args<'_>,
    scanned: Scanned,
) -> Outcome {
    reply.array(2);
    let Some(members) = members else {
        reply.bulk("0");
        reply.array(0);
        return Ok(());
    };
    let options = Options::parse(options, scanned)?;
    let (page, next) = members.some(Rank::try_from(cursor).unwrap_or(Rank::MAX - 1), options.count);
    reply.bulk(itoa::Buffer::new().format(next.unwrap_or(0)));
    let (start, mut length, mut digits) = (reply.defer(), 0, Vec::new());
    for member in page.filter(|member| glob::matches(options.pattern, &member.name)) {
        reply.bulk(member.name);
        length += 1;
        match member.detail {
            Detail::Value(value) if options.with_details => reply.bulk(value),
            // Even RESP3 has a string here.
            Detail::Score(score) => {
                digits.clear();
                format_f64(score, &mut digits);
                reply.bulk(&digits);
            }
            _ => continue,
        }
        length += 1;
    }
    reply.finish_array(start, length);
    Ok(())
}
