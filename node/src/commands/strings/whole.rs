//! Getting and setting whole strings.

use crate::commands::keys::{TimeForm, expire_at, remove_deadline};
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::keyspace::Entry;

/// What SET and GETEX do about the key's deadline.
#[derive(Clone, Copy)]
enum Lifetime<'a> {
    Keep,
    Forever,
    Until(TimeForm, &'a [u8]),
}

#[derive(Default)]
struct Options<'a> {
    /// Set only if the key's existence is this.
    if_exists: Option<bool>,
    replies_old: bool,
    lifetime: Option<Lifetime<'a>>,
}

impl<'a> Options<'a> {
    /// An option may be repeated, but not contradicted.
    fn parse(mut words: Args<'a>, is_set: bool) -> Result<Self, Error> {
        let mut options = Self::default();
        while let Some(&word) = words.split_off_first() {
            let is = |keyword| args::is(word, keyword);
            options.lifetime = match (TimeForm::named(word), options.lifetime) {
                (Some(form), Some(Lifetime::Until(earlier, _))) if form != earlier => {
                    return Err(Error::SYNTAX);
                }
                (Some(form), None | Some(Lifetime::Until(..))) => {
                    Some(Lifetime::Until(form, words.split_off_first().ok_or(Error::SYNTAX)?))
                }
                (None, None | Some(Lifetime::Keep)) if is_set && is("keepttl") => Some(Lifetime::Keep),
                (None, None | Some(Lifetime::Forever)) if !is_set && is("persist") => Some(Lifetime::Forever),
                (None, unchanged) if is_set && is("get") => {
                    options.replies_old = true;
                    unchanged
                }
                (None, unchanged)
                    if is_set && (is("nx") || is("xx")) && options.if_exists != Some(is("nx")) =>
                {
                    options.if_exists = Some(is("xx"));
                    unchanged
                }
                _ => return Err(Error::SYNTAX),
            };
        }
        Ok(options)
    }
}

/// Here, unlike for EXPIRE, a time must be positive.
fn deadline(cx: &Context<'_>, form: TimeForm, time: &[u8], command: &[u8]) -> Result<u64, Error> {
    let time = Some(args::integer(time)?).filter(|time| *time > 0);
    let deadline = time.and_then(|time| form.to_unix_ms(time, cx.keys.now_ms()));
    deadline.map(i64::cast_unsigned).ok_or_else(|| TimeForm::invalid(command))
}

#[inline]
fn store(cx: &mut Context<'_>, key: &[u8], string: &[u8], deadline: Option<u64>) {
    cx.keys.set_string(key, string, deadline);
    cx.changed(key, EventClasses::STRING, "set");
}

fn store_until(cx: &mut Context<'_>, key: &[u8], string: &[u8], deadline: u64) {
    store(cx, key, string, Some(deadline));
    cx.changed(key, EventClasses::GENERIC, "expire");
    cx.replicate(&[b"SET", key, string, b"PXAT", itoa::Buffer::new().format(deadline).as_bytes()]);
}

pub fn get(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply.bulk_or_null(cx.keys.read_string(args[1])?);
    Ok(())
}

pub fn getex(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (key, options) = (args[1], Options::parse(&args[2..], false)?);
    let string = cx.keys.read_string(key)?;
    let lifetime = options.lifetime.filter(|_| string.is_some());
    cx.reply.bulk_or_null(string);
    match lifetime {
        Some(Lifetime::Until(form, time)) => expire_at(cx, key, deadline(cx, form, time, args[0])?),
        Some(Lifetime::Forever) if remove_deadline(cx, key) => cx.replicate(&[b"PERSIST", key]),
        _ => {}
    }
    Ok(())
}

pub fn getdel(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    get(cx, args)?;
    if cx.keys.remove(args[1]) {
        cx.changed(args[1], EventClasses::GENERIC, "del");
        cx.replicate(&[b"DEL", args[1]]);
    }
    Ok(())
}

pub fn getset(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    get(cx, args)?;
    store(cx, args[1], args[2], None);
    cx.replicate(&[b"SET", args[1], args[2]]);
    Ok(())
}

pub fn mget(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply.array(args.len() - 1);
    for key in &args[1..] {
        cx.reply.bulk_or_null(cx.keys.read_string(key).unwrap_or(None));
    }
    Ok(())
}

pub fn set(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    if args.len() > 3 {
        return set_with_options(cx, args);
    }
    store(cx, args[1], args[2], None);
    cx.reply.ok();
    Ok(())
}

fn set_with_options(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (key, string, options) = (args[1], args[2], Options::parse(&args[3..], true)?);
    let until = match options.lifetime {
        Some(Lifetime::Until(form, time)) => Some(deadline(cx, form, time, args[0])?),
        _ => None,
    };
    if options.replies_old {
        get(cx, args)?;
    }
    let is_allowed = options.if_exists.is_none_or(|wanted| cx.keys.peek(key).is_some() == wanted);
    match (until, options.lifetime) {
        _ if !is_allowed => {}
        (Some(deadline), _) => store_until(cx, key, string, deadline),
        (None, Some(Lifetime::Keep)) => {
            let kept = cx.keys.peek(key).and_then(Entry::deadline);
            store(cx, key, string, kept);
        }
        (None, _) => store(cx, key, string, None),
    }
    match (options.replies_old, is_allowed) {
        (true, _) => {}
        (false, true) => cx.reply.ok(),
        (false, false) => cx.reply.null(),
    }
    Ok(())
}

pub fn setex(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    set_for(cx, args, TimeForm::Seconds)
}

pub fn psetex(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    set_for(cx, args, TimeForm::Milliseconds)
}

fn set_for(cx: &mut Context<'_>, args: Args<'_>, form: TimeForm) -> Outcome {
    store_until(cx, args[1], args[3], deadline(cx, form, args[2], args[0])?);
    cx.reply.ok();
    Ok(())
}

fn pairs<'a>(args: Args<'a>, command: &str) -> Result<&'a [[&'a [u8]; 2]], Error> {
    match args[1..].as_chunks() {
        (pairs, []) => Ok(pairs),
        _ => Err(Error::arity(command)),
    }
}

pub fn mset(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    pairs(args, "mset")?.iter().for_each(|[key, string]| store(cx, key, string, None));
    cx.reply.ok();
    Ok(())
}

pub fn msetnx(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let pairs = pairs(args, "msetnx")?;
    let all_are_new = pairs.iter().all(|[key, _]| cx.keys.peek(key).is_none());
    if all_are_new {
        pairs.iter().for_each(|[key, string]| store(cx, key, string, None));
    }
    cx.reply.integer(all_are_new.into());
    Ok(())
}
