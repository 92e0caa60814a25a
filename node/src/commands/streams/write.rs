//! XADD, XTRIM and XSETID.

use super::effects::replicate_with_ids;
use super::ids::{self, NewId};
use super::removal::{References, Removal};
use super::{is_from_log, replies};
use crate::config::EventClasses;
use crate::engine::args::{integer, is};
use crate::engine::{Args, Context, Error, Outcome};
use crate::value::Stream;
use crate::value::stream::{History, Keep, StreamId, Trim};

/// A hundred full blocks: approximate trimming is meant to be quick.
const DEFAULT_TRIM_LIMIT: u64 = 10_000;
/// An entry lies in one block, whose length has 32 bits in a dump file.
const MAX_ENTRY_BYTES: usize = 1 << 30;

/// What XADD and XTRIM both take after the key.
#[derive(Default)]
struct Options {
    keep: Option<Keep>,
    approximate: bool,
    limit: Option<u64>,
    references: Option<References>,
    must_exist: bool,
}

fn not_negative(arg: &[u8], complaint: &'static str) -> Result<u64, Error> {
    integer(arg)?.try_into().map_err(|_| Error::fixed(complaint))
}

impl Options {
    /// Returns the options, and the arguments from the first that is none.
    fn parse<'a>(mut rest: Args<'a>, is_add: bool) -> Result<(Self, Args<'a>), Error> {
        let mut options = Self::default();
        loop {
            rest = match rest {
                [word, more @ ..] if !more.is_empty() && (is(word, "maxlen") || is(word, "minid")) => {
                    options.parse_threshold(is(word, "maxlen"), more)?
                }
                [word, limit, more @ ..] if is(word, "limit") => {
                    options.limit = Some(not_negative(limit, "ERR The LIMIT argument must be >= 0.")?);
                    more
                }
                [word, more @ ..] if is_add && is(word, "nomkstream") => {
                    options.must_exist = true;
                    more
                }
                [word, more @ ..] if options.references.is_none() && References::named(word).is_some() => {
                    options.references = References::named(word);
                    more
                }
                _ => return Ok((options, rest)),
            };
        }
    }

    fn parse_threshold<'a>(&mut self, is_length: bool, mut rest: Args<'a>) -> Result<Args<'a>, Error> {
        if self.keep.is_some() {
            return Err(Error::new(
                "syntax error, MAXLEN and MINID options at the same time are not compatible",
            ));
        }
        if let [sign @ (b"~" | b"="), _, ..] = rest {
            self.approximate = *sign == b"~";
            rest = &rest[1..];
        }
        self.keep = Some(match is_length {
            true => Keep::Newest(not_negative(rest[0], "ERR The MAXLEN argument must be >= 0.")?),
            false => Keep::From(ids::exact(rest[0])?),
        });
        Ok(&rest[1..])
    }

    fn trim(&self, is_add: bool, is_from_log: bool) -> Result<Option<Trim>, Error> {
        let complaint = match (self.keep, self.limit) {
            (None, Some(1..)) => "LIMIT cannot be used without specifying a trimming strategy",
            (None, _) if !is_add => "XTRIM must be called with a trimming strategy",
            // A primary makes an approximate trim exact, and leaves its LIMIT standing.
            (_, Some(_)) if !self.approximate && !is_from_log => {
                "LIMIT cannot be used without the special ~ option"
            }
            (keep, limit) => {
                let approximate = self.approximate;
                let limit =
                    Some(limit.unwrap_or(DEFAULT_TRIM_LIMIT)).filter(|limit| approximate && *limit > 0);
                return Ok(keep.map(|keep| Trim { keep, approximate, limit }));
            }
        };
        Err(Error::new(format_args!("syntax error, {complaint}")))
    }
}

pub fn xadd(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (key, now_ms, is_from_log) = (args[1], cx.keys.now_ms(), is_from_log(cx));
    let (options, rest) = Options::parse(&args[2..], true)?;
    let new_id = rest.first().map(|arg| NewId::parse(arg)).transpose()?;
    let trim = options.trim(true, is_from_log)?;
    let new_id =
        new_id.filter(|_| rest.len() >= 3 && rest.len() % 2 == 1).ok_or_else(|| Error::arity("xadd"))?;
    let fields = &rest[1..];
    if new_id == NewId::Exactly(StreamId::ZERO) {
        return Err(Error::new("The ID specified in XADD must be greater than 0-0"));
    }
    if fields.iter().map(|field| field.len()).sum::<usize>() > MAX_ENTRY_BYTES {
        return Err(Error::new("Elements are too large to be stored"));
    }
    if options.must_exist && cx.keys.write_as::<Stream>(key)?.is_none() {
        cx.reply.null();
        return Ok(());
    }
    // Every ID that got this far suits a new stream, so an error leaves no empty one behind.
    let stream = cx.keys.write_or_create::<Stream>(key)?;
    let id = new_id.after(stream.entries.history.last_id, now_ms)?;
    stream.entries.append(id, fields.iter().copied());
    let removal = trim.map(|trim| Removal::trim(stream, trim, options.references, is_from_log));
    let mut removal = removal.unwrap_or_default();

    cx.changed(key, EventClasses::STREAM, "xadd");
    let mut digits = itoa::Buffer::new();
    match removal.take_new_length() {
        Some(length) => {
            replicate_with_ids(cx, &[b"XADD", key, b"MAXLEN", digits.format(length).as_bytes()], [id], fields)
        }
        None => replicate_with_ids(cx, &[b"XADD", key], [id], fields),
    }
    removal.declare(cx, key, "xtrim");
    replies::id(cx.reply, id);
    Ok(())
}

pub fn xtrim(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (options, []) = Options::parse(&args[2..], false)? else { return Err(Error::SYNTAX) };
    let is_from_log = is_from_log(cx);
    let trim = options.trim(false, is_from_log)?;
    let stream = cx.keys.write_as::<Stream>(args[1])?;
    let removal =
        stream.zip(trim).map(|(stream, trim)| Removal::trim(stream, trim, options.references, is_from_log));
    let removed = removal.map_or(0, |removal| removal.declare(cx, args[1], "xtrim"));
    cx.reply.count(removed);
    Ok(())
}

pub fn xsetid(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let too_low = |than: &str| Error::new(format_args!("The ID specified in XSETID is smaller than {than}"));
    let last_id = ids::exact(args[2])?;
    let (mut added, mut max_deleted_id) = (None, StreamId::ZERO);
    for option in args[3..].chunks(2) {
        match option {
            [word, count] if is(word, "entriesadded") => {
                added = Some(not_negative(count, "ERR entries_added must be positive")?);
            }
            [word, id] if is(word, "maxdeletedid") => max_deleted_id = ids::exact(id)?,
            _ => return Err(Error::SYNTAX),
        }
        if last_id < max_deleted_id {
            return Err(too_low("the provided max_deleted_entry_id"));
        }
    }
    let is_from_log = is_from_log(cx);
    let entries = &mut cx.keys.write_as::<Stream>(args[1])?.ok_or(Error::NO_SUCH_KEY)?.entries;
    let old = entries.history;
    if last_id < old.max_deleted_id && !is_from_log {
        return Err(too_low("current max_deleted_entry_id"));
    }
    if entries.last().is_some_and(|last| last_id < last.id) {
        return Err(too_low("the target stream top item"));
    }
    if added.is_some_and(|added| added < entries.len() as u64) {
        return Err(Error::new(
            "The entries_added specified in XSETID is smaller than the target stream length",
        ));
    }
    let max_deleted_id = if max_deleted_id == StreamId::ZERO { old.max_deleted_id } else { max_deleted_id };
    entries.history = History { last_id, max_deleted_id, added: added.unwrap_or(old.added) };
    cx.changed(args[1], EventClasses::STREAM, "xsetid");
    cx.reply.ok();
    Ok(())
}
