//! Giving a value, with its deadline, another name or database.

use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::value::Value;

const SAME_OBJECT: Error = Error::fixed("ERR source and destination objects are the same");

/// Does `work` with another database selected.
fn in_db<T>(cx: &mut Context<'_>, db: usize, work: impl FnOnce(&mut Context<'_>) -> T) -> T {
    let selected = cx.keys.db();
    cx.keys.select(db);
    let result = work(cx);
    cx.keys.select(selected);
    result
}

fn exists_in(cx: &mut Context<'_>, db: usize, key: &[u8]) -> bool {
    in_db(cx, db, |cx| cx.keys.peek(key).is_some())
}

/// What the key held goes first, so that subscribers hear of a new key.
fn put(cx: &mut Context<'_>, db: usize, key: &[u8], value: Value, deadline: Option<u64>) {
    in_db(cx, db, |cx| {
        cx.keys.remove(key);
        cx.keys.insert(key, value, deadline);
    });
}

/// False if `from` is missing.
fn relocate(cx: &mut Context<'_>, from: &[u8], db: usize, to: &[u8], events: [&str; 2]) -> bool {
    let Some(entry) = cx.keys.take(from) else { return false };
    let deadline = entry.deadline();
    put(cx, db, to, entry.into_value(), deadline);
    cx.changed(from, EventClasses::GENERIC, events[0]);
    in_db(cx, db, |cx| cx.changed(to, EventClasses::GENERIC, events[1]));
    true
}

fn rename_key(cx: &mut Context<'_>, from: &[u8], to: &[u8], may_replace: bool) -> Result<bool, Error> {
    cx.keys.peek(from).ok_or(Error::NO_SUCH_KEY)?;
    let is_allowed = from != to && (may_replace || cx.keys.peek(to).is_none());
    Ok(is_allowed && relocate(cx, from, cx.keys.db(), to, ["rename_from", "rename_to"]))
}

pub fn rename(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    rename_key(cx, args[1], args[2], true)?;
    cx.reply.ok();
    Ok(())
}

pub fn renamenx(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let is_renamed = rename_key(cx, args[1], args[2], false)?;
    cx.reply.integer(is_renamed.into());
    Ok(())
}

pub fn parse_db(cx: &Context<'_>, text: &[u8]) -> Result<usize, Error> {
    let number = i32::try_from(args::integer(text)?);
    let number = number.map_err(|_| {
        Error::fixed("ERR value is out of range, value must between -2147483648 and 2147483647")
    })?;
    cx.db_number(number.into())
}

pub fn move_to_db(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (key, db) = (args[1], parse_db(cx, args[2])?);
    if db == cx.keys.db() {
        return Err(SAME_OBJECT);
    }
    let is_moved = !exists_in(cx, db, key) && relocate(cx, key, db, key, ["move_from", "move_to"]);
    cx.reply.integer(is_moved.into());
    Ok(())
}

pub fn copy(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (from, to, mut words) = (args[1], args[2], &args[3..]);
    let (mut db, mut may_replace) = (cx.keys.db(), false);
    while let Some(word) = words.split_off_first() {
        match args::keyword(word).as_str() {
            "replace" => may_replace = true,
            "db" => db = parse_db(cx, words.split_off_first().ok_or(Error::SYNTAX)?)?,
            _ => return Err(Error::SYNTAX),
        }
    }
    if (db, to) == (cx.keys.db(), from) {
        return Err(SAME_OBJECT);
    }
    let is_allowed = may_replace || !exists_in(cx, db, to);
    let copy =
        cx.keys.read(from).filter(|_| is_allowed).map(|entry| (entry.value().to_value(), entry.deadline()));
    cx.reply.integer(copy.is_some().into());
    if let Some((value, deadline)) = copy {
        put(cx, db, to, value, deadline);
        in_db(cx, db, |cx| cx.changed(to, EventClasses::GENERIC, "copy_to"));
    }
    Ok(())
}
