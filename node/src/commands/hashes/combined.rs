//! HGETDEL, HGETEX and HSETEX, which do two things at once. They are logged as older commands.

use super::deadlines::{BAD_COUNT, Fate, parse_deadline, parse_names, replicate_deadline};
use crate::commands::collections::{at_least, peek_as};
use crate::commands::keys::TimeForm;
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Origin, Outcome, args};
use crate::value::Hash;

const INVALID_COUNT: Error = Error::fixed("ERR invalid number of fields");

/// Replies with each field's value, and then gives the field its fate.
fn get_and(cx: &mut Context<'_>, key: &[u8], names: Args<'_>, fate: Fate) -> Outcome {
    let (mut hash, mut changed) = (cx.keys.write_as::<Hash>(key)?, Vec::new());
    cx.reply.array(names.len());
    for name in names {
        cx.reply.bulk_or_null(hash.as_ref().and_then(|hash| hash.get(name)).map(|field| field.value));
        if hash.as_mut().is_some_and(|hash| fate.apply(hash, name)) {
            changed.push(*name);
        }
    }
    fate.declare(cx, key, &changed);
    Ok(())
}

pub fn hgetdel(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    peek_as::<Hash>(&mut cx.keys, args[1])?;
    get_and(cx, args[1], parse_names(&args[2..], BAD_COUNT)?, Fate::Remove)
}

pub fn hgetex(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let key = args[1];
    peek_as::<Hash>(&mut cx.keys, key)?;
    if let Some(form) = TimeForm::named(args[2]) {
        let [_, _, _, time, _, _, ..] = args else { return Err(Error::arity("hgetex")) };
        let deadline = parse_deadline(cx, args[0], form, time)?;
        get_and(cx, key, parse_names(&args[4..], BAD_COUNT)?, Fate::of_deadline(cx, deadline))
    } else if args::is(args[2], "persist") {
        get_and(cx, key, parse_names(&args[3..], BAD_COUNT)?, Fate::Persist)
    } else {
        super::read::reply_values(cx, key, parse_names(&args[2..], BAD_COUNT)?)
    }
}

/// The arguments of HSETEX.
#[derive(Default)]
struct Setting<'a> {
    /// Valkey's NX and XX.
    key_must_exist: Option<bool>,
    fields_must_exist: Option<bool>,
    keeps_deadlines: bool,
    deadline: Option<u64>,
    pairs: &'a [[&'a [u8]; 2]],
}

impl<'a> Setting<'a> {
    fn parse(cx: &Context<'_>, args: Args<'a>) -> Result<Self, Error> {
        let only_one = |options| Error::new(format_args!("Only one of {options} arguments can be specified"));
        let (mut setting, mut rest) = (Self::default(), &args[2..]);
        while let Some(word) = rest.split_off_first() {
            let (is, form) = (|keyword| args::is(word, keyword), TimeForm::named(word));
            if is("fields") && !rest.is_empty() {
                let count = at_least(1, rest[0], INVALID_COUNT)?;
                let (pairs, odd) = rest[1..].as_chunks();
                if pairs.len() != count || !odd.is_empty() {
                    return Err(Error::arity("hsetex"));
                }
                return Ok(Self { pairs, ..setting });
            } else if form.is_some() || is("keepttl") {
                // Valkey lets the last of several count, and passes them all on.
                if (setting.keeps_deadlines || setting.deadline.is_some())
                    && cx.session.origin == Origin::Client
                {
                    return Err(only_one("EX, PX, EXAT, PXAT or KEEPTTL"));
                }
                setting.keeps_deadlines = form.is_none();
                if let Some(form) = form {
                    let time = rest.split_off_first().ok_or(Error::fixed("ERR missing expire time"))?;
                    setting.deadline = Some(parse_deadline(cx, args[0], form, time)?);
                }
            } else if is("fnx") || is("fxx") {
                if setting.fields_must_exist.replace(is("fxx")).is_some() {
                    return Err(only_one("FXX or FNX"));
                }
            } else if is("nx") || is("xx") {
                if setting.key_must_exist.replace(is("xx")).is_some() {
                    return Err(only_one("XX or NX"));
                }
            } else {
                return Err(Error::new(format_args!("unknown argument: {}", String::from_utf8_lossy(word))));
            }
        }
        Err(Error::fixed("ERR missing FIELDS argument"))
    }

    fn is_allowed(&self, hash: Option<&Hash>) -> bool {
        let exists = |name| hash.is_some_and(|hash| hash.get(name).is_some());
        self.key_must_exist.is_none_or(|wanted| wanted == hash.is_some())
            && self
                .fields_must_exist
                .is_none_or(|wanted| self.pairs.iter().all(|[name, _]| exists(name) == wanted))
    }
}

pub fn hsetex(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (key, setting) = (args[1], Setting::parse(cx, args)?);
    let is_allowed = setting.is_allowed(peek_as::<Hash>(&mut cx.keys, key)?);
    cx.reply.integer(is_allowed.into());
    if !is_allowed {
        return Ok(());
    }
    let fate = setting.deadline.map(|deadline| Fate::of_deadline(cx, deadline));
    let (hash, mut kept) = (cx.keys.write_or_create::<Hash>(key)?, Vec::new());
    for [name, value] in setting.pairs {
        let old = setting.keeps_deadlines.then(|| hash.get(name)?.deadline).flatten();
        kept.extend(old.map(|deadline| (deadline, *name)));
        hash.insert(name, value, old.or(setting.deadline));
        if let Some(Fate::Remove) = fate {
            hash.remove(name);
        }
    }
    cx.changed(key, EventClasses::HASH, "hset");
    if !matches!(fate, Some(Fate::Remove)) {
        cx.replicate(&[&[b"HSET", key], setting.pairs.as_flattened()].concat());
    }
    kept.into_iter().for_each(|(deadline, name)| replicate_deadline(cx, key, deadline, &[name]));
    if let Some(fate) = fate {
        fate.declare(cx, key, &setting.pairs.iter().map(|[name, _]| *name).collect::<Vec<_>>());
    }
    Ok(())
}
