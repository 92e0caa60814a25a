//! How one string lies in a packed buffer.
//!
//! | First byte | Then |
//! |---|---|
//! | `0x00..=0xDF` | that many bytes |
//! | `0xE0..=0xE7` | a signed little-endian integer of 1 to 8 bytes |
//! | `0xE8..=0xEF` | a length in the same form, and that many bytes |

use super::text::{Element, Text};
use crate::number::parse_i64;

const INTEGER: u8 = 0xE0;
const LONG: u8 = 0xE8;
/// No cell starts with this byte, so a collection may give it a meaning of its own.
pub const ESCAPE: u8 = 0xFF;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell<'a> {
    Bytes(&'a [u8]),
    Integer(i64),
}

impl<'a> Cell<'a> {
    /// Two strings are equal exactly if their cells are.
    #[inline]
    pub fn of(text: &'a [u8]) -> Self {
        parse_i64(text).map_or(Self::Bytes(text), Self::Integer)
    }

    #[inline]
    pub fn element(self) -> Element<'a> {
        match self {
            Self::Bytes(bytes) => Text::Pointer(bytes),
            Self::Integer(number) => Text::digits(number),
        }
    }

    #[inline]
    pub fn size(self) -> usize {
        match self {
            Self::Bytes(bytes) if bytes.len() < usize::from(INTEGER) => 1 + bytes.len(),
            Self::Bytes(bytes) => 1 + width_of(bytes.len() as i64) + bytes.len(),
            Self::Integer(number) => 1 + width_of(number),
        }
    }

    /// Writes the cell at the start of `out`, and returns the rest of it.
    #[inline]
    pub fn write(self, out: &mut [u8]) -> &mut [u8] {
        match self {
            Self::Bytes(bytes) if bytes.len() < usize::from(INTEGER) => {
                put(put(out, &[bytes.len() as u8]), bytes)
            }
            Self::Bytes(bytes) => put(put_tagged(out, LONG, bytes.len() as i64), bytes),
            Self::Integer(number) => put_tagged(out, INTEGER, number),
        }
    }

    /// Takes the cell that `input` starts with.
    #[inline]
    pub fn read(input: &mut &'a [u8]) -> Self {
        let tag = take(input, 1)[0];
        if tag < INTEGER {
            return Self::Bytes(take(input, usize::from(tag)));
        }
        let number = read_integer(take(input, usize::from(tag % 8) + 1));
        if tag < LONG { Self::Integer(number) } else { Self::Bytes(take(input, number as usize)) }
    }
}

/// The fewest bytes that hold `number` with its sign.
#[inline]
pub fn width_of(number: i64) -> usize {
    let spare_bits = (number ^ (number >> 63)).leading_zeros() as usize - 1;
    8 - spare_bits / 8
}

/// Reads 1 to 8 little-endian bytes, and extends the sign.
#[inline]
pub fn read_integer(bytes: &[u8]) -> i64 {
    let unused_bits = 64 - 8 * bytes.len();
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | i64::from(byte)) << unused_bits >> unused_bits
}

#[inline]
pub fn take<'a>(input: &mut &'a [u8], count: usize) -> &'a [u8] {
    let (taken, rest) = input.split_at(count);
    *input = rest;
    taken
}

#[inline]
pub fn put<'a>(out: &'a mut [u8], bytes: &[u8]) -> &'a mut [u8] {
    let (target, rest) = out.split_at_mut(bytes.len());
    target.copy_from_slice(bytes);
    rest
}

#[inline]
fn put_tagged(out: &mut [u8], tag: u8, number: i64) -> &mut [u8] {
    let width = width_of(number);
    put(put(out, &[tag + width as u8 - 1]), &number.to_le_bytes()[..width])
}
