//! Pops the lowest or highest members. A pop that chose its key or waited is logged as a plain one.

use crate::commands::collections::at_least;
use crate::commands::collections::popping::{MultiPop, first_filled, wait};
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::reply::Reply;
use crate::value::{Scored, SortedSet};

#[derive(Clone, Copy)]
pub enum Extreme {
    Min,
    Max,
}

impl Extreme {
    fn parse(word: &[u8]) -> Result<Self, Error> {
        match word {
            _ if args::is(word, "min") => Ok(Self::Min),
            _ if args::is(word, "max") => Ok(Self::Max),
            _ => Err(Error::SYNTAX),
        }
    }

    /// Also the name of the command.
    fn event(self) -> &'static str {
        match self {
            Self::Min => "zpopmin",
            Self::Max => "zpopmax",
        }
    }
}

/// How popped members stand in a reply.
#[derive(Clone, Copy)]
enum Layout {
    /// Names and scores by turns, in an array that the caller has started.
    Bare,
    Flat,
    Pairs,
}

impl Layout {
    fn start(self, reply: &mut Reply, count: usize) {
        match self {
            Self::Bare => {}
            Self::Flat => reply.array(2 * count),
            Self::Pairs => reply.array(count),
        }
    }

    fn write(self, reply: &mut Reply, (name, score): Scored<'_>) {
        if let Self::Pairs = self {
            reply.array(2);
        }
        reply.bulk(name);
        reply.double(score);
    }
}

fn pop_from(cx: &mut Context<'_>, key: &[u8], extreme: Extreme, count: usize, layout: Layout) -> Outcome {
    let Some(set) = cx.keys.write_as::<SortedSet>(key)?.filter(|_| count > 0) else {
        cx.reply.array(0);
        return Ok(());
    };
    let count = count.min(set.len());
    layout.start(cx.reply, count);
    let write = |member| layout.write(cx.reply, member);
    let start = if let Extreme::Min = extreme { 0 } else { set.len() - count };
    match extreme {
        Extreme::Min => set.range(start..start + count).for_each(write),
        Extreme::Max => set.range(start..start + count).rev().for_each(write),
    }
    set.remove_range(start..start + count);
    cx.changed(key, EventClasses::ZSET, extreme.event());
    Ok(())
}

pub fn pop(cx: &mut Context<'_>, args: Args<'_>, extreme: Extreme) -> Outcome {
    match args {
        [_, key] => pop_from(cx, key, extreme, 1, Layout::Flat),
        [_, key, count] => {
            let layout = if cx.reply.is_resp3() { Layout::Pairs } else { Layout::Flat };
            pop_from(cx, key, extreme, at_least(0, count, Error::NOT_POSITIVE)?, layout)
        }
        _ => Err(Error::SYNTAX),
    }
}

/// Replies with the first key that holds a sorted set and what was popped from it. False if there is none.
fn pop_first(
    cx: &mut Context<'_>,
    keys: Args<'_>,
    extreme: Extreme,
    count: Option<usize>,
) -> Result<bool, Error> {
    let Some(key) = first_filled::<SortedSet>(cx, keys)? else { return Ok(false) };
    let (length, layout, count) = count.map_or((3, Layout::Bare, 1), |count| (2, Layout::Pairs, count));
    cx.reply.array(length);
    cx.reply.bulk(key);
    pop_from(cx, key, extreme, count, layout)?;
    cx.replicate(&[extreme.event().as_bytes(), key, itoa::Buffer::new().format(count).as_bytes()]);
    Ok(true)
}

pub fn bpop(cx: &mut Context<'_>, args: Args<'_>, extreme: Extreme) -> Outcome {
    let (keys, timeout) = (&args[1..args.len() - 1], args::timeout_seconds(args[args.len() - 1])?);
    if pop_first(cx, keys, extreme, None)? { Ok(()) } else { wait(cx, args, keys, "zset", timeout) }
}

pub fn zmpop(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let MultiPop { keys, end, count } = MultiPop::parse(&args[1..], Extreme::parse)?;
    if !pop_first(cx, keys, end, Some(count))? {
        cx.reply.null_array();
    }
    Ok(())
}

pub fn bzmpop(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let MultiPop { keys, end, count } = MultiPop::parse(&args[2..], Extreme::parse)?;
    let timeout = args::timeout_seconds(args[1])?;
    if pop_first(cx, keys, end, Some(count))? { Ok(()) } else { wait(cx, args, keys, "zset", timeout) }
}
