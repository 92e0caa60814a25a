//! `bit`: operations on 32-bit integers.

use mlua::{Lua, Result, Table};

use super::native::{Arguments, define};

/// The number, rounded and taken modulo 2^32.
fn bits(arguments: &Arguments<'_>, index: usize) -> Result<u32> {
    // Adding this leaves the integer in the low bits of the mantissa.
    const SHIFTER: f64 = (3_u64 << 51) as f64;
    Ok((arguments.number(index)? + SHIFTER).to_bits() as u32)
}

pub fn library(lua: &Lua) -> Result<Table> {
    let library = lua.create_table()?;
    let unary = |name, apply: fn(u32) -> u32| {
        define(lua, &library, name, move |arguments| Ok(apply(bits(arguments, 0)?).cast_signed()))
    };
    let binary = |name, apply: fn(u32, u32) -> u32| {
        define(lua, &library, name, move |arguments| {
            Ok(apply(bits(arguments, 0)?, bits(arguments, 1)?).cast_signed())
        })
    };
    let folding = |name, apply: fn(u32, u32) -> u32| {
        define(lua, &library, name, move |arguments| {
            let step = |so_far, index| bits(arguments, index).map(|next| apply(so_far, next));
            (1..arguments.count()).try_fold(bits(arguments, 0)?, step).map(u32::cast_signed)
        })
    };
    unary("tobit", |value| value)?;
    unary("bnot", |value| !value)?;
    unary("bswap", u32::swap_bytes)?;
    binary("lshift", u32::wrapping_shl)?;
    binary("rshift", u32::wrapping_shr)?;
    binary("arshift", |value, by| value.cast_signed().wrapping_shr(by).cast_unsigned())?;
    binary("rol", u32::rotate_left)?;
    binary("ror", u32::rotate_right)?;
    folding("band", |a, b| a & b)?;
    folding("bor", |a, b| a | b)?;
    folding("bxor", |a, b| a ^ b)?;
    define(lua, &library, "tohex", to_hex)?;
    Ok(library)
}

/// A negative number of digits asks for capitals.
fn to_hex(arguments: &Arguments<'_>) -> Result<String> {
    let value = bits(arguments, 0)?;
    let digits = if arguments.count() > 1 { bits(arguments, 1)?.cast_signed() } else { 8 };
    let text = if digits < 0 { format!("{value:08X}") } else { format!("{value:08x}") };
    Ok(text[8 - digits.unsigned_abs().min(8) as usize..].into())
}
