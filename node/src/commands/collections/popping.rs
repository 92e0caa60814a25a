//! Pops from the first of several keys that holds anything, which may wait for one to.

use std::time::Duration;

use super::{at_least, peek_as};
use crate::engine::{Args, Context, Error, OnTimeout, Outcome, Wait, args};
use crate::keyspace::Kind;

/// The arguments of LMPOP or ZMPOP, from the number of keys on.
pub struct MultiPop<'a, E> {
    pub keys: Args<'a>,
    pub end: E,
    pub count: usize,
}

impl<'a, E> MultiPop<'a, E> {
    pub fn parse(words: Args<'a>, parse_end: fn(&[u8]) -> Result<E, Error>) -> Result<Self, Error> {
        let key_count = at_least(1, words[0], Error::fixed("ERR numkeys should be greater than 0"))?;
        let Some((keys, [end, options @ ..])) = words[1..].split_at_checked(key_count) else {
            return Err(Error::SYNTAX);
        };
        let end = parse_end(end)?;
        let (count, rest) = match options {
            [word, count, rest @ ..] if args::is(word, "count") => {
                (at_least(1, count, Error::fixed("ERR count should be greater than 0"))?, rest)
            }
            _ => (1, options),
        };
        if rest.is_empty() { Ok(Self { keys, end, count }) } else { Err(Error::SYNTAX) }
    }
}

pub fn first_filled<'a, T: Kind>(cx: &mut Context<'_>, keys: Args<'a>) -> Result<Option<&'a [u8]>, Error> {
    for key in keys {
        if peek_as::<T>(&mut cx.keys, key)?.is_some() {
            return Ok(Some(key));
        }
    }
    Ok(None)
}

/// Runs `command` again once one of `keys` holds a value whose TYPE is `wanted`.
pub fn wait(
    cx: &mut Context<'_>,
    command: Args<'_>,
    keys: Args<'_>,
    wanted: &'static str,
    timeout: Option<Duration>,
) -> Outcome {
    cx.block(Wait { keys, wanted: Some(wanted), retry: command, timeout, at_once: OnTimeout::NullArray })
}
