//! Deadlines of fields. They reach the log as HPEXPIREAT, HSET and HDEL, which every server that has
//! field deadlines knows.

use crate::commands::collections::{at_least, peek_as};
use crate::commands::keys::{TimeForm, is_over};
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Origin, Outcome, args};
use crate::value::Hash;

/// Redis takes no later deadline from a client. Valkey does, and so may a primary.
const MAX_DEADLINE_MS: u64 = (1 << 46) - 1;

const NO_FIELD: i64 = -2;
const NO_DEADLINE: i64 = -1;
const CONDITION_NOT_MET: i64 = 0;
const CHANGED: i64 = 1;
const REMOVED: i64 = 2;

pub const BAD_COUNT: Error = Error::fixed("ERR Number of fields must be a positive integer");

pub fn parse_deadline(cx: &Context<'_>, command: &[u8], form: TimeForm, time: &[u8]) -> Result<u64, Error> {
    let time = args::integer(time)?;
    if time < 0 {
        return Err(Error::fixed("ERR invalid expire time, must be >= 0"));
    }
    let deadline = form.to_unix_ms(time, cx.keys.now_ms()).map(i64::cast_unsigned);
    let is_allowed = |deadline: &u64| *deadline <= MAX_DEADLINE_MS || cx.session.origin == Origin::Log;
    deadline.filter(is_allowed).ok_or_else(|| TimeForm::invalid(command))
}

/// The names in `FIELDS count name ...`.
pub fn parse_names<'a>(words: Args<'a>, bad_count: Error) -> Result<Args<'a>, Error> {
    match words {
        [word, count, names @ ..] if args::is(word, "fields") => {
            let mismatch = Error::fixed("ERR The `numfields` parameter must match the number of arguments");
            if at_least(1, count, bad_count)? == names.len() { Ok(names) } else { Err(mismatch) }
        }
        _ => Err(Error::fixed("ERR Mandatory argument FIELDS is missing or not at the right position")),
    }
}

pub fn replicate_deadline(cx: &mut Context<'_>, key: &[u8], deadline: u64, names: Args<'_>) {
    let (deadline, count) = (deadline.to_string(), names.len().to_string());
    cx.replicate(&[&[b"HPEXPIREAT", key, deadline.as_bytes(), b"FIELDS", count.as_bytes()], names].concat());
}

/// Takes deadlines away by setting the fields again. A Redis replica ignores an HPERSIST that reaches it after
/// the deadline, and would lose the field.
fn replicate_values(cx: &mut Context<'_>, key: &[u8], names: Args<'_>) {
    let Ok(Some(hash)) = peek_as::<Hash>(&mut cx.keys, key) else { return };
    let pairs = names.iter().filter_map(|name| hash.get(name)).flat_map(|field| [field.name, field.value]);
    let mut command = vec![b"HSET".to_vec(), key.to_vec()];
    command.extend(pairs.map(|word| word.to_vec()));
    cx.replicate(&command);
}

/// What to do to the fields that a command names.
#[derive(Clone, Copy)]
pub enum Fate {
    Persist,
    ExpireAt(u64),
    Remove,
}

impl Fate {
    pub fn of_deadline(cx: &Context<'_>, deadline: u64) -> Self {
        if is_over(cx, deadline) { Self::Remove } else { Self::ExpireAt(deadline) }
    }

    /// Changes one field, and says whether it did.
    pub fn apply(self, hash: &mut Hash, name: &[u8]) -> bool {
        match (self, hash.get(name).map(|field| field.deadline)) {
            (_, None) | (Self::Persist, Some(None)) => return false,
            (Self::Persist, _) => hash.set_deadline(name, None),
            (Self::ExpireAt(deadline), _) => hash.set_deadline(name, Some(deadline)),
            (Self::Remove, _) => _ = hash.remove(name),
        }
        true
    }

    /// Announces and logs what happened to `names`, if there are any.
    pub fn declare(self, cx: &mut Context<'_>, key: &[u8], names: Args<'_>) {
        if names.is_empty() {
            return;
        }
        let event = match self {
            Self::Persist => {
                replicate_values(cx, key, names);
                "hpersist"
            }
            Self::ExpireAt(deadline) => {
                replicate_deadline(cx, key, deadline, names);
                "hexpire"
            }
            Self::Remove => {
                cx.replicate(&[&[b"HDEL", key], names].concat());
                "hdel"
            }
        };
        cx.changed(key, EventClasses::HASH, event);
    }
}

/// Whether a field with the first deadline may get the second. No deadline counts as later than any.
type Condition = fn(Option<u64>, u64) -> bool;

fn condition(word: &[u8]) -> Option<Condition> {
    let conditions: [(&str, Condition); 4] = [
        ("nx", |old, _| old.is_none()),
        ("xx", |old, _| old.is_some()),
        ("gt", |old, new| old.is_some_and(|old| new > old)),
        ("lt", |old, new| old.is_none_or(|old| new < old)),
    ];
    conditions.into_iter().find(|(name, _)| args::is(word, name)).map(|(_, condition)| condition)
}

/// Gives each field its fate, unless `refusal` has a code for its present deadline, and replies with the codes.
fn change_each(
    cx: &mut Context<'_>,
    key: &[u8],
    names: Args<'_>,
    fate: Fate,
    refusal: impl Fn(Option<u64>) -> Option<i64>,
) -> Outcome {
    let (mut hash, mut changed) = (cx.keys.write_as::<Hash>(key)?, Vec::new());
    cx.reply.array(names.len());
    for name in names {
        let field = hash.as_ref().and_then(|hash| hash.get(name));
        let refused = field.map_or(Some(NO_FIELD), |field| refusal(field.deadline));
        if refused.is_none() && hash.as_mut().is_some_and(|hash| fate.apply(hash, name)) {
            changed.push(*name);
        }
        cx.reply.integer(refused.unwrap_or(if matches!(fate, Fate::Remove) { REMOVED } else { CHANGED }));
    }
    fate.declare(cx, key, &changed);
    Ok(())
}

pub fn expire(cx: &mut Context<'_>, args: Args<'_>, form: TimeForm) -> Outcome {
    peek_as::<Hash>(&mut cx.keys, args[1])?;
    let deadline = parse_deadline(cx, args[0], form, args[2])?;
    // Valkey takes several conditions, and passes them on.
    let most = if cx.session.origin == Origin::Log { usize::MAX } else { 1 };
    let conditions: Vec<_> = args[3..].iter().map_while(|word| condition(word)).take(most).collect();
    let bad_count = Error::fixed("ERR Parameter `numFields` should be greater than 0");
    let names = parse_names(&args[3 + conditions.len()..], bad_count)?;
    let refusal = |old| conditions.iter().any(|allows| !allows(old, deadline)).then_some(CONDITION_NOT_MET);
    change_each(cx, args[1], names, Fate::of_deadline(cx, deadline), refusal)
}

pub fn hpersist(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    peek_as::<Hash>(&mut cx.keys, args[1])?;
    let names = parse_names(&args[2..], BAD_COUNT)?;
    change_each(cx, args[1], names, Fate::Persist, |old| old.is_none().then_some(NO_DEADLINE))
}

pub fn ttl(cx: &mut Context<'_>, args: Args<'_>, form: TimeForm) -> Outcome {
    let zero_ms = form.zero_ms(cx.keys.now_ms());
    let hash = cx.keys.read_hash(args[1])?;
    let names = parse_names(&args[2..], BAD_COUNT)?;
    cx.reply.array(names.len());
    for name in names {
        cx.reply.integer(match hash.and_then(|hash| hash.get(name)).map(|field| field.deadline) {
            None => NO_FIELD,
            Some(None) => NO_DEADLINE,
            Some(Some(deadline)) => deadline.saturating_sub(zero_ms).div_ceil(form.unit_ms()).cast_signed(),
        });
    }
    Ok(())
}
