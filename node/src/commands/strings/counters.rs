//! Strings that hold numbers.

use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::keyspace::{Keys, Kind};
use crate::number::{FloatSumError, add_floats};

/// The key's text and its deadline. A missing key counts as zero.
#[inline]
fn current<'a>(keys: &'a mut Keys<'_>, key: &[u8]) -> Result<(&'a [u8], Option<u64>), Error> {
    let Some(entry) = keys.peek(key) else { return Ok((b"0", None)) };
    Ok((Vec::<u8>::of(entry.value())?, entry.deadline()))
}

#[inline]
fn add(cx: &mut Context<'_>, key: &[u8], increment: i64) -> Outcome {
    let (text, deadline) = current(&mut cx.keys, key)?;
    let sum = args::integer(text)?.checked_add(increment);
    let sum = sum.ok_or(Error::fixed("ERR increment or decrement would overflow"))?;
    cx.keys.set_string(key, itoa::Buffer::new().format(sum).as_bytes(), deadline);
    cx.changed(key, EventClasses::STRING, "incrby");
    cx.reply.integer(sum);
    Ok(())
}

pub fn incr(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    add(cx, args[1], 1)
}

pub fn decr(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    add(cx, args[1], -1)
}

pub fn incrby(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    add(cx, args[1], args::integer(args[2])?)
}

pub fn decrby(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    add(
        cx,
        args[1],
        args::integer(args[2])?.checked_neg().ok_or(Error::fixed("ERR decrement would overflow"))?,
    )
}

pub fn incrbyfloat(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let key = args[1];
    let (text, deadline) = current(&mut cx.keys, key)?;
    let sum = add_floats(text, args[2]).map_err(|error| match error {
        FloatSumError::BadIncrement | FloatSumError::BadCurrent => Error::NOT_FLOAT,
        FloatSumError::NotFinite => Error::fixed("ERR increment would produce NaN or Infinity"),
    })?;
    cx.keys.set_string(key, &sum, deadline);
    cx.changed(key, EventClasses::STRING, "incrbyfloat");
    // A replica on another processor might round differently.
    cx.replicate(&[b"SET", key, &sum, b"KEEPTTL"]);
    cx.reply.bulk(sum);
    Ok(())
}
