//! Deadlines of keys. They always reach the log as absolute times.

use super::remove;
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::keyspace::{Entry, Expiry};

/// The four ways to give a deadline.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TimeForm {
    Seconds,
    Milliseconds,
    UnixSeconds,
    UnixMs,
}

impl TimeForm {
    /// The form that an option of SET stands for.
    pub fn named(option: &[u8]) -> Option<Self> {
        let forms = [
            ("ex", Self::Seconds),
            ("px", Self::Milliseconds),
            ("exat", Self::UnixSeconds),
            ("pxat", Self::UnixMs),
        ];
        forms.into_iter().find(|(name, _)| args::is(option, name)).map(|(_, form)| form)
    }

    pub fn unit_ms(self) -> u64 {
        if matches!(self, Self::Seconds | Self::UnixSeconds) { 1000 } else { 1 }
    }

    pub fn zero_ms(self, now_ms: u64) -> u64 {
        if matches!(self, Self::Seconds | Self::Milliseconds) { now_ms } else { 0 }
    }

    /// `None` on overflow.
    pub fn to_unix_ms(self, time: i64, now_ms: u64) -> Option<i64> {
        time.checked_mul(self.unit_ms().cast_signed())?.checked_add_unsigned(self.zero_ms(now_ms))
    }

    pub fn invalid(command: &[u8]) -> Error {
        Error::new(format_args!("invalid expire time in '{}' command", args::keyword(command)))
    }
}

#[derive(Default)]
struct Conditions {
    has_none: bool,
    has_one: bool,
    is_later: bool,
    is_earlier: bool,
}

impl Conditions {
    fn parse(words: Args<'_>) -> Result<Self, Error> {
        let mut wanted = Self::default();
        for word in words {
            match args::keyword(word).as_str() {
                "nx" => wanted.has_none = true,
                "xx" => wanted.has_one = true,
                "gt" => wanted.is_later = true,
                "lt" => wanted.is_earlier = true,
                _ => {
                    return Err(Error::new(format_args!(
                        "Unsupported option {}",
                        String::from_utf8_lossy(word)
                    )));
                }
            }
        }
        if wanted.has_none && (wanted.has_one || wanted.is_later || wanted.is_earlier) {
            return Err(Error::fixed("ERR NX and XX, GT or LT options at the same time are not compatible"));
        }
        if wanted.is_later && wanted.is_earlier {
            return Err(Error::fixed("ERR GT and LT options at the same time are not compatible"));
        }
        Ok(wanted)
    }

    /// No deadline counts as later than any.
    fn allow(&self, old: Option<u64>, new: u64) -> bool {
        match old {
            None => !self.has_one && !self.is_later,
            Some(old) => !self.has_none && (!self.is_later || new > old) && (!self.is_earlier || new < old),
        }
    }
}

/// Whether a key that is given this deadline goes at once. A replica waits for its primary's word.
pub fn is_over(cx: &Context<'_>, deadline: u64) -> bool {
    deadline <= cx.keys.now_ms() && cx.keys.expiry() == Expiry::Remove
}

/// Gives an existing key a deadline, or removes it if that has passed.
pub fn expire_at(cx: &mut Context<'_>, key: &[u8], deadline: u64) {
    if is_over(cx, deadline) {
        remove(cx, key);
        cx.replicate(&[b"DEL", key]);
    } else {
        cx.keys.set_deadline(key, Some(deadline));
        cx.changed(key, EventClasses::GENERIC, "expire");
        cx.replicate(&[b"PEXPIREAT", key, itoa::Buffer::new().format(deadline).as_bytes()]);
    }
}

/// False if the key is missing or has none.
pub fn remove_deadline(cx: &mut Context<'_>, key: &[u8]) -> bool {
    let has_one = cx.keys.peek(key).and_then(Entry::deadline).is_some();
    if has_one {
        cx.keys.set_deadline(key, None);
        cx.changed(key, EventClasses::GENERIC, "persist");
    }
    has_one
}

pub fn expire(cx: &mut Context<'_>, args: Args<'_>, form: TimeForm) -> Outcome {
    let (key, conditions) = (args[1], Conditions::parse(&args[3..])?);
    let deadline = form.to_unix_ms(args::integer(args[2])?, cx.keys.now_ms());
    let deadline = deadline.ok_or_else(|| TimeForm::invalid(args[0]))?.max(0).cast_unsigned();
    let is_allowed = cx.keys.peek(key).is_some_and(|entry| conditions.allow(entry.deadline(), deadline));
    if is_allowed {
        expire_at(cx, key, deadline);
    }
    cx.reply.integer(is_allowed.into());
    Ok(())
}

pub fn ttl(cx: &mut Context<'_>, args: Args<'_>, form: TimeForm) -> Outcome {
    let (zero, unit) = (form.zero_ms(cx.keys.now_ms()), form.unit_ms());
    cx.reply.integer(match cx.keys.peek(args[1]).map(Entry::deadline) {
        None => -2,
        Some(None) => -1,
        Some(Some(deadline)) => (deadline.saturating_sub(zero).saturating_add(unit / 2) / unit).cast_signed(),
    });
    Ok(())
}

pub fn persist(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let had_one = remove_deadline(cx, args[1]);
    cx.reply.integer(had_one.into());
    Ok(())
}
