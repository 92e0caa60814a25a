//! Parts of strings.

use std::ops::Range;

use super::peek_string;
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Origin, Outcome, args};

/// Refuses to let a client make a string of `bytes`. What a primary has allowed, its replica takes.
pub fn check_length(cx: &Context<'_>, bytes: u64) -> Outcome {
    const MAX_BYTES_FROM_LOG: u64 = u32::MAX as u64;
    let limit = match cx.session.origin {
        Origin::Client => cx.config.proto_max_bulk_len,
        Origin::Log => cx.config.proto_max_bulk_len.max(MAX_BYTES_FROM_LOG),
    };
    if bytes > limit {
        return Err(Error::fixed("ERR string exceeds maximum allowed size (proto-max-bulk-len)"));
    }
    Ok(())
}

/// The positions from `first` to `last` of `length`, where negative ones count from the end.
/// Unlike in a list, a `last` before the start still gives the first position.
pub fn clamp_range(first: i64, last: i64, length: usize) -> Range<usize> {
    let position =
        |index: i64| usize::try_from(index).unwrap_or_else(|_| length.saturating_add_signed(index as isize));
    let end = (position(last) + 1).min(length);
    position(first).min(end)..end
}

pub fn strlen(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply.count(cx.keys.read_string(args[1])?.map_or(0, <[u8]>::len));
    Ok(())
}

pub fn append(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (key, tail) = (args[1], args[2]);
    let length = peek_string(&mut cx.keys, key)?.map_or(0, <[u8]>::len) + tail.len();
    check_length(cx, length as u64)?;
    cx.keys.write_or_create::<Vec<u8>>(key)?.extend_from_slice(tail);
    cx.changed(key, EventClasses::STRING, "append");
    cx.reply.count(length);
    Ok(())
}

pub fn getrange(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (first, last) = (args::integer(args[2])?, args::integer(args[3])?);
    let string = cx.keys.read_string(args[1])?.unwrap_or_default();
    let is_reversed = last < first && first < 0;
    cx.reply.bulk(if is_reversed { &[] } else { &string[clamp_range(first, last, string.len())] });
    Ok(())
}

pub fn setrange(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (key, part) = (args[1], args[3]);
    let start =
        usize::try_from(args::integer(args[2])?).map_err(|_| Error::fixed("ERR offset is out of range"))?;
    let mut length = peek_string(&mut cx.keys, key)?.map_or(0, <[u8]>::len);
    if !part.is_empty() {
        let end = start + part.len();
        check_length(cx, end as u64)?;
        length = length.max(end);
        let string = cx.keys.write_or_create::<Vec<u8>>(key)?;
        string.resize(length, 0);
        string[start..end].copy_from_slice(part);
        cx.changed(key, EventClasses::STRING, "setrange");
    }
    cx.reply.count(length);
    Ok(())
}
