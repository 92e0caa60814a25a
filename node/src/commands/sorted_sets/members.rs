//! Single members of a sorted set.

use crate::commands::collections::random::Draw;
use crate::commands::collections::scan::{self, Scanned};
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::value::SortedSet;

pub fn zrem(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let set = cx.keys.write_as::<SortedSet>(args[1])?;
    let removed = set.map_or(0, |set| args[2..].iter().filter(|member| set.remove(member)).count());
    if removed > 0 {
        cx.changed(args[1], EventClasses::ZSET, "zrem");
    }
    cx.reply.count(removed);
    Ok(())
}

pub fn zcard(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply.count(cx.keys.read_as::<SortedSet>(args[1])?.map_or(0, SortedSet::len));
    Ok(())
}

pub fn zscore(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let set = cx.keys.read_as::<SortedSet>(args[1])?;
    for member in &args[2..] {
        match set.and_then(|set| set.score(member)) {
            Some(score) => cx.reply.double(score),
            None => cx.reply.null(),
        }
    }
    Ok(())
}

pub fn zmscore(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply.array(args.len() - 2);
    zscore(cx, args)
}

pub fn rank(cx: &mut Context<'_>, args: Args<'_>, is_reversed: bool) -> Outcome {
    let with_score = match args[3..] {
        [] => false,
        [word] if args::is(word, "withscore") => true,
        [_] => return Err(Error::SYNTAX),
        _ => return Err(Error::arity(&args::keyword(args[0]))),
    };
    let found = cx.keys.read_as::<SortedSet>(args[1])?.and_then(|set| {
        let (rank, score) = set.rank(args[2])?;
        Some((if is_reversed { set.len() - 1 - rank } else { rank }, score))
    });
    match found {
        Some((rank, score)) if with_score => {
            cx.reply.array(2);
            cx.reply.count(rank);
            cx.reply.double(score);
        }
        Some((rank, _)) => cx.reply.count(rank),
        None if with_score => cx.reply.null_array(),
        None => cx.reply.null(),
    }
    Ok(())
}

pub fn zrandmember(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    Draw::parse(&args[2..], Some("withscores"))?.reply(cx.reply, cx.keys.read_as::<SortedSet>(args[1])?)
}

pub fn zscan(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let cursor = scan::cursor(args[2])?;
    scan::step(cx.reply, cx.keys.read_as::<SortedSet>(args[1])?, cursor, &args[3..], Scanned::Members)
}
