//! Reads the fields of a hash.

use crate::commands::collections::random::Draw;
use crate::commands::collections::scan::{self, Scanned};
use crate::engine::{Args, Context, Outcome};
use crate::reply::Reply;
use crate::value::{Field, LiveHash};

#[inline]
pub fn hget(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let field = cx.keys.read_hash(args[1])?.and_then(|hash| hash.get(args[2]));
    cx.reply.bulk_or_null(field.map(|field| field.value));
    Ok(())
}

pub fn hmget(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    reply_values(cx, args[1], &args[2..])
}

pub fn reply_values(cx: &mut Context<'_>, key: &[u8], names: Args<'_>) -> Outcome {
    let hash = cx.keys.read_hash(key)?;
    cx.reply.array(names.len());
    for name in names {
        cx.reply.bulk_or_null(hash.and_then(|hash| hash.get(name)).map(|field| field.value));
    }
    Ok(())
}

pub fn hexists(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply.integer(cx.keys.read_hash(args[1])?.and_then(|hash| hash.get(args[2])).is_some().into());
    Ok(())
}

pub fn hstrlen(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let field = cx.keys.read_hash(args[1])?.and_then(|hash| hash.get(args[2]));
    cx.reply.count(field.map_or(0, |field| field.value.len()));
    Ok(())
}

pub fn hlen(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply.count(cx.keys.read_hash(args[1])?.map_or(0, |hash| hash.len()));
    Ok(())
}

fn reply_all(
    cx: &mut Context<'_>,
    key: &[u8],
    start: fn(&mut Reply, usize),
    write: impl Fn(&mut Reply, Field<'_>),
) -> Outcome {
    let hash = cx.keys.read_hash(key)?;
    start(cx.reply, hash.map_or(0, |hash| hash.len()));
    hash.iter().flat_map(LiveHash::iter).for_each(|field| write(cx.reply, field));
    Ok(())
}

pub fn hkeys(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    reply_all(cx, args[1], Reply::array, |reply, field| reply.bulk(field.name))
}

pub fn hvals(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    reply_all(cx, args[1], Reply::array, |reply, field| reply.bulk(field.value))
}

pub fn hgetall(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    reply_all(cx, args[1], Reply::map, |reply, field| {
        reply.bulk(field.name);
        reply.bulk(field.value);
    })
}

pub fn hrandfield(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    Draw::parse(&args[2..], Some("withvalues"))?.reply(cx.reply, cx.keys.read_hash(args[1])?.as_ref())
}

pub fn hscan(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let cursor = scan::cursor(args[2])?;
    scan::step(cx.reply, cx.keys.read_hash(args[1])?.as_ref(), cursor, &args[3..], Scanned::Fields)
}
