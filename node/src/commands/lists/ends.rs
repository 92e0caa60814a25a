//! Pushes, pops and moves. A pop that chose its key or waited is logged as a plain one.

use crate::commands::collections::popping::{MultiPop, first_filled, wait};
use crate::commands::collections::{at_least, peek_as};
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, OnTimeout, Outcome, Wait, args};
use crate::value::{End, List};

fn parse_end(word: &[u8]) -> Result<End, Error> {
    match word {
        _ if args::is(word, "left") => Ok(End::Left),
        _ if args::is(word, "right") => Ok(End::Right),
        _ => Err(Error::SYNTAX),
    }
}

fn push_event(end: End) -> &'static str {
    if end == End::Left { "lpush" } else { "rpush" }
}

/// Also the name of the command.
fn pop_event(end: End) -> &'static str {
    if end == End::Left { "lpop" } else { "rpop" }
}

#[inline]
pub fn push(cx: &mut Context<'_>, args: Args<'_>, end: End) -> Outcome {
    let list = cx.keys.write_or_create::<List>(args[1])?;
    args[2..].iter().for_each(|element| list.push(end, element));
    cx.reply.count(list.len());
    cx.changed(args[1], EventClasses::LIST, push_event(end));
    Ok(())
}

pub fn pushx(cx: &mut Context<'_>, args: Args<'_>, end: End) -> Outcome {
    if peek_as::<List>(&mut cx.keys, args[1])?.is_some() {
        return push(cx, args, end);
    }
    cx.reply.count(0);
    Ok(())
}

/// Pops into the reply: one element, or with a `count` an array.
#[inline]
fn pop_from(cx: &mut Context<'_>, key: &[u8], end: End, count: Option<usize>) -> Outcome {
    let Some(list) = cx.keys.write_as::<List>(key)? else {
        if count.is_some() {
            cx.reply.null_array()
        } else {
            cx.reply.null()
        }
        return Ok(());
    };
    let taken = list.at_end(end, count.unwrap_or(1));
    if count.is_some() {
        cx.reply.array(taken.len());
    }
    match end {
        End::Left => list.range(taken.clone()).for_each(|element| cx.reply.bulk(element)),
        End::Right => list.range(taken.clone()).rev().for_each(|element| cx.reply.bulk(element)),
    }
    if !taken.is_empty() {
        list.remove_range(taken);
        cx.changed(key, EventClasses::LIST, pop_event(end));
    }
    Ok(())
}

#[inline]
pub fn pop(cx: &mut Context<'_>, args: Args<'_>, end: End) -> Outcome {
    match args {
        [_, key] => pop_from(cx, key, end, None),
        [_, key, count] => pop_from(cx, key, end, Some(at_least(0, count, Error::NOT_POSITIVE)?)),
        _ => Err(Error::arity(pop_event(end))),
    }
}

/// Replies with the first key that holds a list and what was popped from it. False if there is none.
fn pop_first(cx: &mut Context<'_>, keys: Args<'_>, end: End, count: Option<usize>) -> Result<bool, Error> {
    let Some(key) = first_filled::<List>(cx, keys)? else { return Ok(false) };
    cx.reply.array(2);
    cx.reply.bulk(key);
    pop_from(cx, key, end, count)?;
    let name = pop_event(end).as_bytes();
    match count {
        Some(count) => cx.replicate(&[name, key, itoa::Buffer::new().format(count).as_bytes()]),
        None => cx.replicate(&[name, key]),
    }
    Ok(true)
}

pub fn bpop(cx: &mut Context<'_>, args: Args<'_>, end: End) -> Outcome {
    let (keys, timeout) = (&args[1..args.len() - 1], args::timeout_seconds(args[args.len() - 1])?);
    if pop_first(cx, keys, end, None)? { Ok(()) } else { wait(cx, args, keys, "list", timeout) }
}

pub fn lmpop(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let MultiPop { keys, end, count } = MultiPop::parse(&args[1..], parse_end)?;
    if !pop_first(cx, keys, end, Some(count))? {
        cx.reply.null_array();
    }
    Ok(())
}

pub fn blmpop(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let MultiPop { keys, end, count } = MultiPop::parse(&args[2..], parse_end)?;
    let timeout = args::timeout_seconds(args[1])?;
    if pop_first(cx, keys, end, Some(count))? { Ok(()) } else { wait(cx, args, keys, "list", timeout) }
}

/// Moves an element from the first key to the second, and replies with it. False if there is none.
fn transfer(cx: &mut Context<'_>, args: Args<'_>, from: End, to: End) -> Result<bool, Error> {
    let (source, destination) = (args[1], args[2]);
    let list = peek_as::<List>(&mut cx.keys, source)?;
    let element = list.and_then(|list| list.get(list.at_end(from, 1).start));
    let Some(element) = element.map(|element| element.to_vec()) else { return Ok(false) };
    peek_as::<List>(&mut cx.keys, destination)?;
    let list = cx.keys.write_or_create::<List>(source)?;
    list.remove_range(list.at_end(from, 1));
    cx.keys.write_or_create::<List>(destination)?.push(to, &element);
    cx.changed(destination, EventClasses::LIST, push_event(to));
    cx.changed(source, EventClasses::LIST, pop_event(from));
    cx.reply.bulk(element);
    Ok(true)
}

fn move_now(cx: &mut Context<'_>, args: Args<'_>, from: End, to: End) -> Outcome {
    if !transfer(cx, args, from, to)? {
        cx.reply.null();
    }
    Ok(())
}

/// `plain` is the command that takes the same arguments, but for the timeout at their end.
fn move_or_wait(cx: &mut Context<'_>, args: Args<'_>, from: End, to: End, plain: &[u8]) -> Outcome {
    let (words, timeout) = (&args[1..args.len() - 1], args::timeout_seconds(args[args.len() - 1])?);
    if transfer(cx, args, from, to)? {
        cx.replicate(&[&[plain], words].concat());
        return Ok(());
    }
    cx.block(Wait { keys: &args[1..2], wanted: Some("list"), retry: args, timeout, at_once: OnTimeout::Null })
}

pub fn lmove(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    move_now(cx, args, parse_end(args[3])?, parse_end(args[4])?)
}

pub fn rpoplpush(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    move_now(cx, args, End::Right, End::Left)
}

pub fn blmove(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    move_or_wait(cx, args, parse_end(args[3])?, parse_end(args[4])?, b"LMOVE")
}

pub fn brpoplpush(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    move_or_wait(cx, args, End::Right, End::Left, b"RPOPLPUSH")
}
