//! Strings as arrays of bits. Bit 0 is the highest of the first byte.

mod bitfield;
mod combine;
mod search;

use super::strings::{check_length, peek_string};
use crate::config::EventClasses;
use crate::engine::flag::{BITMAP, FAST, GROWS, READ, WRITE};
use crate::engine::{Args, Command, Context, Error, KeySpec, Outcome};
use crate::number::parse_i64;

pub const COMMANDS: &[Command] = &[
    Command::new("getbit", 3, READ | FAST | BITMAP, KeySpec::FIRST, getbit),
    Command::new("setbit", 4, WRITE | GROWS | BITMAP, KeySpec::FIRST, setbit),
    Command::new("bitcount", -2, READ | BITMAP, KeySpec::FIRST, search::bitcount),
    Command::new("bitpos", -3, READ | BITMAP, KeySpec::FIRST, search::bitpos),
    Command::new("bitop", -4, WRITE | GROWS | BITMAP, KeySpec::range(2, -1), combine::bitop),
    Command::new("bitfield", -2, WRITE | GROWS | BITMAP, KeySpec::FIRST, bitfield::bitfield),
    Command::new("bitfield_ro", -2, READ | FAST | BITMAP, KeySpec::FIRST, bitfield::bitfield_ro),
];

/// Reads an offset that is given in steps of `unit_bits`.
fn parse_offset(cx: &Context<'_>, text: &[u8], unit_bits: usize) -> Result<usize, Error> {
    let offset = parse_i64(text).and_then(|steps| usize::try_from(steps).ok()?.checked_mul(unit_bits));
    let offset = offset.filter(|offset| check_length(cx, *offset as u64 / 8 + 1).is_ok());
    offset.ok_or(Error::fixed("ERR bit offset is not an integer or out of range"))
}

/// Bits past the end are clear.
fn bit(bytes: &[u8], offset: usize) -> bool {
    bytes.get(offset / 8).is_some_and(|byte| byte & 0x80 >> (offset % 8) != 0)
}

fn put_bit(bytes: &mut [u8], offset: usize, is_set: bool) {
    let (byte, mask) = (&mut bytes[offset / 8], 0x80 >> (offset % 8));
    *byte = if is_set { *byte | mask } else { *byte & !mask };
}

/// Pads the string with zeros until it has `bits`, and says whether that took any.
fn grow(bytes: &mut Vec<u8>, bits: usize) -> bool {
    let is_short = bytes.len() < bits.div_ceil(8);
    if is_short {
        bytes.resize(bits.div_ceil(8), 0);
    }
    is_short
}

fn getbit(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let offset = parse_offset(cx, args[2], 1)?;
    cx.reply.integer(bit(cx.keys.read_string(args[1])?.unwrap_or_default(), offset).into());
    Ok(())
}

fn setbit(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (key, offset) = (args[1], parse_offset(cx, args[2], 1)?);
    let is_set = match args[3] {
        b"0" => false,
        b"1" => true,
        _ => return Err(Error::fixed("ERR bit is not an integer or out of range")),
    };
    let old = peek_string(&mut cx.keys, key)?.unwrap_or_default();
    let was_set = bit(old, offset);
    if was_set != is_set || offset / 8 >= old.len() {
        let bytes = cx.keys.write_or_create::<Vec<u8>>(key)?;
        grow(bytes, offset + 1);
        put_bit(bytes, offset, is_set);
        cx.changed(key, EventClasses::STRING, "setbit");
    }
    cx.reply.integer(was_set.into());
    Ok(())
}
