//! Counts entries, and reads those between two ids.

use super::{ids, replies};
use crate::engine::args::{integer, is};
use crate::engine::{Args, Context, Error, Outcome};
use crate::value::Stream;

pub fn xlen(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply.count(cx.keys.read_as::<Stream>(args[1])?.map_or(0, Stream::len));
    Ok(())
}

pub fn xrange(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    range(cx, args, false)
}

pub fn xrevrange(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    range(cx, args, true)
}

fn range(cx: &mut Context<'_>, args: Args<'_>, is_reversed: bool) -> Outcome {
    let (start, end) = if is_reversed { (args[3], args[2]) } else { (args[2], args[3]) };
    let (start, end, mut count) = (ids::start(start)?, ids::end(end)?, usize::MAX);
    for option in args[4..].chunks(2) {
        match option {
            [word, number] if is(word, "count") => count = integer(number)?.max(0) as usize,
            _ => return Err(Error::SYNTAX),
        }
    }
    match cx.keys.read_as::<Stream>(args[1])?.map(|stream| &stream.entries) {
        None => cx.reply.array(0),
        Some(_) if count == 0 => cx.reply.null_array(),
        Some(entries) if is_reversed => {
            replies::entries(cx.reply, entries.range_reversed(start, end).take(count))
        }
        Some(entries) => replies::entries(cx.reply, entries.range(start, end).take(count)),
    }
    Ok(())
}
