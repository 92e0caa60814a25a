//! BITFIELD: integers of any width at any offset.

use super::{bit, grow, parse_offset, put_bit};
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::number::parse_i64;

#[derive(Clone, Copy)]
struct Field {
    is_signed: bool,
    bits: usize,
    offset: usize,
}

#[derive(Clone, Copy)]
enum Overflow {
    Wrap,
    Saturate,
    Fail,
}

#[derive(Clone, Copy)]
enum Action {
    Get,
    Set(i64, Overflow),
    Increment(i64, Overflow),
}

impl Field {
    fn parse(cx: &Context<'_>, kind: &[u8], offset: &[u8]) -> Result<Self, Error> {
        let (is_signed, bits) = match kind.split_first().map(|(letter, bits)| (letter, parse_i64(bits))) {
            Some((b'i', Some(bits @ 1..=64))) => (true, bits as usize),
            Some((b'u', Some(bits @ 1..=63))) => (false, bits as usize),
            _ => {
                return Err(Error::fixed(
                    "ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but i64 is.",
                ));
            }
        };
        let offset = match offset.strip_prefix(b"#") {
            Some(index) => parse_offset(cx, index, bits)?,
            None => parse_offset(cx, offset, 1)?,
        };
        Ok(Self { is_signed, bits, offset })
    }

    fn end(self) -> usize {
        self.offset + self.bits
    }

    fn least(self) -> i128 {
        if self.is_signed { -(1 << (self.bits - 1)) } else { 0 }
    }

    fn wrap(self, number: i128) -> i64 {
        ((number - self.least()).rem_euclid(1 << self.bits) + self.least()) as i64
    }

    fn fit(self, number: i128, overflow: Overflow) -> Option<i64> {
        let nearest = number.clamp(self.least(), self.least() + (1 << self.bits) - 1);
        match overflow {
            Overflow::Wrap => Some(self.wrap(number)),
            Overflow::Saturate => Some(nearest as i64),
            Overflow::Fail => (nearest == number).then_some(nearest as i64),
        }
    }

    fn read(self, bytes: &[u8]) -> i64 {
        self.wrap(
            (self.offset..self.end()).fold(0, |number, offset| number << 1 | i128::from(bit(bytes, offset))),
        )
    }

    fn write(self, bytes: &mut [u8], number: i64) {
        (0..self.bits).for_each(|place| put_bit(bytes, self.end() - 1 - place, number >> place & 1 == 1));
    }

    /// The number to store and the one to reply; `None` if it overflows and must fail.
    fn apply(self, action: Action, old: i64) -> Option<(i64, i64)> {
        match action {
            Action::Get => Some((old, old)),
            Action::Set(number, overflow) => {
                // To Redis, a negative number for an unsigned field is a very large one.
                let number = if self.is_signed { number.into() } else { number.cast_unsigned().into() };
                self.fit(number, overflow).map(|new| (new, old))
            }
            Action::Increment(by, overflow) => {
                self.fit(i128::from(old) + i128::from(by), overflow).map(|new| (new, new))
            }
        }
    }
}

fn parse(cx: &Context<'_>, mut words: Args<'_>) -> Result<Vec<(Field, Action)>, Error> {
    let mut steps = Vec::new();
    let mut overflow = Overflow::Wrap;
    while let Some(name) = words.split_off_first() {
        words = match (args::keyword(name).as_str(), words) {
            ("get", [kind, offset, rest @ ..]) => {
                steps.push((Field::parse(cx, kind, offset)?, Action::Get));
                rest
            }
            (name @ ("set" | "incrby"), [kind, offset, number, rest @ ..]) => {
                let action = if name == "set" { Action::Set } else { Action::Increment };
                steps.push((Field::parse(cx, kind, offset)?, action(args::integer(number)?, overflow)));
                rest
            }
            ("overflow", [mode, rest @ ..]) => {
                overflow = match args::keyword(mode).as_str() {
                    "wrap" => Overflow::Wrap,
                    "sat" => Overflow::Saturate,
                    "fail" => Overflow::Fail,
                    _ => return Err(Error::fixed("ERR Invalid OVERFLOW type specified")),
                };
                rest
            }
            _ => return Err(Error::SYNTAX),
        };
    }
    Ok(steps)
}

/// One past the last bit that is written, if any is.
fn end_of_writes(steps: &[(Field, Action)]) -> Option<usize> {
    steps.iter().filter(|(_, action)| !matches!(action, Action::Get)).map(|(field, _)| field.end()).max()
}

fn read_all(cx: &mut Context<'_>, key: &[u8], steps: &[(Field, Action)]) -> Outcome {
    let bytes = cx.keys.read_string(key)?.unwrap_or_default();
    cx.reply.array(steps.len());
    steps.iter().for_each(|(field, _)| cx.reply.integer(field.read(bytes)));
    Ok(())
}

pub fn bitfield_ro(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let steps = parse(cx, &args[2..])?;
    if end_of_writes(&steps).is_some() {
        return Err(Error::fixed("ERR BITFIELD_RO only supports the GET subcommand"));
    }
    read_all(cx, args[1], &steps)
}

pub fn bitfield(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (key, steps) = (args[1], parse(cx, &args[2..])?);
    let Some(end) = end_of_writes(&steps) else { return read_all(cx, key, &steps) };
    let bytes = cx.keys.write_or_create::<Vec<u8>>(key)?;
    let (has_grown, mut is_changed) = (grow(bytes, end), false);
    cx.reply.array(steps.len());
    for (field, action) in steps {
        let old = field.read(bytes);
        let Some((new, replied)) = field.apply(action, old) else {
            cx.reply.null();
            continue;
        };
        if new != old || (has_grown && !matches!(action, Action::Get)) {
            field.write(bytes, new);
            is_changed = true;
        }
        cx.reply.integer(replied);
    }
    if is_changed {
        cx.changed(key, EventClasses::STRING, "setbit");
    } else if has_grown {
        // Every write overflowed. Redis tells no subscriber, but the string is longer.
        cx.changed(key, EventClasses::empty(), "setbit");
    }
    Ok(())
}
