//! Reads, counts, stores and removes stretches of a sorted set.
//!
//! Where scores differ, what lies between two names depends on how the set is stored. So a write by names is
//! logged as one by ranks.

use std::ops::Range;

use super::bounds::{Bounds, By};
use crate::commands::collections::{reply_members, store};
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::value::SortedSet;

const NO_LIMIT: i64 = -1;

/// What the command's name leaves open, its options may settle.
#[derive(Default)]
struct Options {
    by: Option<By>,
    is_reversed: Option<bool>,
    is_stored: bool,
}

struct Query<'a> {
    by: By,
    bounds: Bounds<'a>,
    is_reversed: bool,
    offset: i64,
    limit: i64,
    with_scores: bool,
}

impl<'a> Query<'a> {
    /// `words` start with the two bounds.
    fn parse(
        words: Args<'a>,
        Options { mut by, mut is_reversed, is_stored }: Options,
    ) -> Result<Self, Error> {
        let (mut offset, mut limit, mut with_scores, mut rest) = (0, NO_LIMIT, false, &words[2..]);
        while let Some(word) = rest.split_off_first() {
            match rest {
                _ if args::is(word, "withscores") && !is_stored => with_scores = true,
                _ if args::is(word, "rev") && is_reversed.is_none() => is_reversed = Some(true),
                _ if args::is(word, "byscore") && by.is_none() => by = Some(By::Score),
                _ if args::is(word, "bylex") && by.is_none() => by = Some(By::Lex),
                [skipped, most, more @ ..] if args::is(word, "limit") => {
                    (offset, limit, rest) = (args::integer(skipped)?, args::integer(most)?, more);
                }
                _ => return Err(Error::SYNTAX),
            }
        }
        let (by, is_reversed) = (by.unwrap_or(By::Rank), is_reversed.unwrap_or(false));
        if by == By::Rank && limit != NO_LIMIT {
            return Err(Error::new(
                "syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX",
            ));
        }
        if by == By::Lex && with_scores {
            return Err(Error::new("syntax error, WITHSCORES not supported in combination with BYLEX"));
        }
        let (lower, upper) =
            if is_reversed && by != By::Rank { (words[1], words[0]) } else { (words[0], words[1]) };
        Ok(Self { by, bounds: Bounds::parse(by, lower, upper)?, is_reversed, offset, limit, with_scores })
    }

    fn ranks(&self, set: &SortedSet) -> Range<usize> {
        let within = self.bounds.ranks(set);
        if self.by == By::Rank {
            return if self.is_reversed { set.len() - within.end..set.len() - within.start } else { within };
        }
        // A negative offset skips everything, and a negative limit is none.
        let skipped = usize::try_from(self.offset).unwrap_or(usize::MAX).min(within.len());
        let taken = usize::try_from(self.limit).unwrap_or(usize::MAX).min(within.len() - skipped);
        let start = if self.is_reversed { within.end - skipped - taken } else { within.start + skipped };
        start..start + taken
    }
}

fn reply(cx: &mut Context<'_>, args: Args<'_>, options: Options) -> Outcome {
    let query = Query::parse(&args[2..], options)?;
    let Some(set) = cx.keys.read_as::<SortedSet>(args[1])? else {
        cx.reply.array(0);
        return Ok(());
    };
    let ranks = query.ranks(set);
    match query.is_reversed {
        true => reply_members(cx.reply, ranks.len(), set.range(ranks).rev(), query.with_scores),
        false => reply_members(cx.reply, ranks.len(), set.range(ranks), query.with_scores),
    }
    Ok(())
}

pub fn zrange(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    reply(cx, args, Options::default())
}

pub fn range_by(cx: &mut Context<'_>, args: Args<'_>, by: By, is_reversed: bool) -> Outcome {
    reply(cx, args, Options { by: Some(by), is_reversed: Some(is_reversed), is_stored: false })
}

/// Logs `head` with the first and the last of `ranks`, which are not empty.
fn replicate_ranks(cx: &mut Context<'_>, head: Args<'_>, ranks: Range<usize>) {
    let (first, last) = (ranks.start.to_string(), (ranks.end - 1).to_string());
    cx.replicate(&[head, &[first.as_bytes(), last.as_bytes()]].concat());
}

pub fn zrangestore(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (destination, source) = (args[1], args[2]);
    let query = Query::parse(&args[3..], Options { is_stored: true, ..Options::default() })?;
    let set = cx.keys.read_as::<SortedSet>(source)?;
    let ranks = set.map(|set| query.ranks(set)).unwrap_or_default();
    let result: SortedSet = set.into_iter().flat_map(|set| set.range(ranks.clone())).collect();
    store(cx, destination, result, EventClasses::ZSET, "zrangestore");
    match ranks.is_empty() {
        true => cx.replicate(&[b"DEL", destination]),
        false => replicate_ranks(cx, &[b"ZRANGESTORE", destination, source], ranks),
    }
    Ok(())
}

pub fn count(cx: &mut Context<'_>, args: Args<'_>, by: By) -> Outcome {
    let bounds = Bounds::parse(by, args[2], args[3])?;
    cx.reply.count(cx.keys.read_as::<SortedSet>(args[1])?.map_or(0, |set| bounds.ranks(set).len()));
    Ok(())
}

pub fn remove(cx: &mut Context<'_>, args: Args<'_>, by: By) -> Outcome {
    let (key, bounds) = (args[1], Bounds::parse(by, args[2], args[3])?);
    let ranks = cx.keys.write_as::<SortedSet>(key)?.map_or(0..0, |set| {
        let ranks = bounds.ranks(set);
        set.remove_range(ranks.clone());
        ranks
    });
    cx.reply.count(ranks.len());
    match by {
        _ if ranks.is_empty() => {}
        By::Rank => cx.changed(key, EventClasses::ZSET, "zremrangebyrank"),
        By::Score => cx.changed(key, EventClasses::ZSET, "zremrangebyscore"),
        By::Lex => {
            cx.changed(key, EventClasses::ZSET, "zremrangebylex");
            replicate_ranks(cx, &[b"ZREMRANGEBYRANK", key], ranks);
        }
    }
    Ok(())
}
