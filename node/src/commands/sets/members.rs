//! The members of one set.

use crate::commands::collections::random::{Draw, distinct};
use crate::commands::collections::scan::{self, Scanned};
use crate::commands::collections::{MEMBERS_PER_EFFECT, at_least, peek_as};
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Outcome};
use crate::value::Set;

#[inline]
fn add(cx: &mut Context<'_>, key: &[u8], members: Args<'_>) -> Result<usize, Error> {
    let set = cx.keys.write_or_create::<Set>(key)?;
    let added = members.iter().filter(|member| set.insert(member)).count();
    if added > 0 {
        cx.changed(key, EventClasses::SET, "sadd");
    }
    Ok(added)
}

fn remove(cx: &mut Context<'_>, key: &[u8], members: Args<'_>, event: &str) -> Result<usize, Error> {
    let set = cx.keys.write_as::<Set>(key)?;
    let removed = set.map_or(0, |set| members.iter().filter(|member| set.remove(member)).count());
    if removed > 0 {
        cx.changed(key, EventClasses::SET, event);
    }
    Ok(removed)
}

pub fn sadd(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let added = add(cx, args[1], &args[2..])?;
    cx.reply.count(added);
    Ok(())
}

pub fn srem(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let removed = remove(cx, args[1], &args[2..], "srem")?;
    cx.reply.count(removed);
    Ok(())
}

pub fn smove(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (source, destination) = (args[1], args[2]);
    let is_member = peek_as::<Set>(&mut cx.keys, source)?.map(|set| set.contains(args[3]));
    if is_member.is_some() {
        peek_as::<Set>(&mut cx.keys, destination)?;
    }
    if is_member == Some(true) && source != destination {
        remove(cx, source, &args[3..], "srem")?;
        // Subscribers hear that the source is gone before they hear of the destination.
        cx.keys.settle();
        add(cx, destination, &args[3..])?;
    }
    cx.reply.integer((is_member == Some(true)).into());
    Ok(())
}

pub fn spop(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    match args {
        [_, key] => pop_one(cx, key),
        [_, key, count] => pop_many(cx, key, at_least(0, count, Error::NOT_POSITIVE)?),
        _ => Err(Error::SYNTAX),
    }
}

fn pop_one(cx: &mut Context<'_>, key: &[u8]) -> Outcome {
    let member = peek_as::<Set>(&mut cx.keys, key)?.and_then(Set::random).map(|member| member.to_vec());
    if let Some(member) = &member {
        remove(cx, key, &[member], "spop")?;
        cx.replicate(&[b"SREM", key, member]);
    }
    cx.reply.bulk_or_null(member);
    Ok(())
}

fn pop_many(cx: &mut Context<'_>, key: &[u8], count: usize) -> Outcome {
    let chosen = peek_as::<Set>(&mut cx.keys, key)?.map(|set| distinct(set, count)).unwrap_or_default();
    let chosen: Vec<Vec<u8>> = chosen.iter().map(|member| member.name.to_vec()).collect();
    let chosen: Vec<&[u8]> = chosen.iter().map(Vec::as_slice).collect();
    remove(cx, key, &chosen, "spop")?;
    for members in chosen.chunks(MEMBERS_PER_EFFECT) {
        cx.replicate(&[&[b"SREM", key], members].concat());
    }
    cx.reply.set(chosen.len());
    chosen.iter().for_each(|member| cx.reply.bulk(member));
    Ok(())
}

pub fn scard(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply.count(cx.keys.read_as::<Set>(args[1])?.map_or(0, Set::len));
    Ok(())
}

pub fn sismember(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let set = cx.keys.read_as::<Set>(args[1])?;
    for member in &args[2..] {
        cx.reply.integer(set.is_some_and(|set| set.contains(member)).into());
    }
    Ok(())
}

pub fn smismember(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply.array(args.len() - 2);
    sismember(cx, args)
}

pub fn smembers(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let set = cx.keys.read_as::<Set>(args[1])?;
    cx.reply.set(set.map_or(0, Set::len));
    set.into_iter().flat_map(Set::iter).for_each(|member| cx.reply.bulk(member));
    Ok(())
}

pub fn srandmember(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    Draw::parse(&args[2..], None)?.reply(cx.reply, cx.keys.read_as::<Set>(args[1])?)
}

pub fn sscan(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let cursor = scan::cursor(args[2])?;
    scan::step(cx.reply, cx.keys.read_as::<Set>(args[1])?, cursor, &args[3..], Scanned::Members)
}
