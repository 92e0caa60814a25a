//! Redis's listpack: a flat sequence of strings and integers.
//!
//! Dump files hold small collections in it, and streams keep their entries in it even in memory.
//! A listpack is a six-byte header, the elements and an end byte. An element is a tag, its data, and
//! the length of those two, which lets Redis walk backwards.

use crate::number::parse_i64;

/// The header and the end byte.
pub const FRAME_BYTES: usize = 7;
const END: u8 = 0xFF;
/// The header's count for a listpack that has too many elements to say.
const UNCOUNTED: u16 = u16::MAX;

/// A string, which is stored as a number when it spells one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element<'a> {
    Integer(i64),
    Bytes(&'a [u8]),
}

impl<'a> Element<'a> {
    /// The smallest element that reads back as `bytes`.
    pub fn of(bytes: &'a [u8]) -> Self {
        parse_i64(bytes).map_or(Self::Bytes(bytes), Self::Integer)
    }

    /// The element as a string. An integer is spelled into `digits`.
    pub fn text<'b>(self, digits: &'b mut itoa::Buffer) -> &'b [u8]
    where
        'a: 'b,
    {
        match self {
            Self::Integer(number) => digits.format(number).as_bytes(),
            Self::Bytes(bytes) => bytes,
        }
    }

    pub fn integer(self) -> Option<i64> {
        match self {
            Self::Integer(number) => Some(number),
            Self::Bytes(bytes) => parse_i64(bytes),
        }
    }

    pub fn write(self, out: &mut Vec<u8>) {
        let start = out.len();
        match self {
            Self::Integer(number) => write_integer(out, number),
            Self::Bytes(bytes) => write_bytes(out, bytes),
        }
        let length = out.len() - start;
        let width = back_length_width(length);
        out.push((length >> (7 * (width - 1))) as u8);
        out.extend((0..width - 1).rev().map(|place| (length >> (7 * place)) as u8 | 0x80));
    }
}

fn write_integer(out: &mut Vec<u8>, number: i64) {
    let (tag, width) = match number {
        0..=127 => return out.push(number as u8),
        -4096..=4095 => return out.extend([0xC0 | ((number >> 8) as u8 & 0x1F), number as u8]),
        -0x8000..=0x7FFF => (0xF1, 2),
        -0x80_0000..=0x7F_FFFF => (0xF2, 3),
        -0x8000_0000..=0x7FFF_FFFF => (0xF3, 4),
        _ => (0xF4, 8),
    };
    out.push(tag);
    out.extend_from_slice(&number.to_le_bytes()[..width]);
}

fn write_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    match bytes.len() {
        length @ 0..64 => out.push(0x80 | length as u8),
        length @ 64..4096 => out.extend([0xE0 | (length >> 8) as u8, length as u8]),
        length => {
            out.push(0xF0);
            out.extend((length as u32).to_le_bytes());
        }
    }
    out.extend_from_slice(bytes);
}

/// Seven bits a byte. Redis moves to the next width one length early, with a leading zero, and
/// counts on that when it reads. Valkey 9 does not.
fn back_length_width(length: usize) -> usize {
    match length {
        0..=127 => 1,
        128..16_383 => 2,
        16_383..2_097_151 => 3,
        2_097_151..268_435_455 => 4,
        _ => 5,
    }
}

/// A signed little-endian integer of one to eight bytes.
pub fn signed_le(bytes: &[u8]) -> i64 {
    let mut wide = [0; 8];
    wide[8 - bytes.len()..].copy_from_slice(bytes);
    i64::from_le_bytes(wide) >> (64 - 8 * bytes.len())
}

/// Appends a whole listpack of `count` elements, whose encodings are the `parts` laid end to end.
pub fn write(out: &mut Vec<u8>, count: usize, parts: &[&[u8]]) {
    let total = FRAME_BYTES + parts.iter().map(|part| part.len()).sum::<usize>();
    out.reserve(total);
    out.extend((total as u32).to_le_bytes());
    out.extend(u16::try_from(count).unwrap_or(UNCOUNTED).to_le_bytes());
    parts.iter().for_each(|part| out.extend_from_slice(part));
    out.push(END);
}

/// The elements of a whole listpack, or `None` if any part of it is malformed.
pub fn parse(listpack: &[u8]) -> Option<Elements<'_>> {
    let (total, rest) = listpack.split_first_chunk()?;
    let (count, rest) = rest.split_first_chunk()?;
    let elements = Elements::new(rest.strip_suffix(&[END])?);
    let mut walk = elements.clone();
    let found = walk.by_ref().count();
    let count = u16::from_le_bytes(*count);
    let is_sound = u32::from_le_bytes(*total) as usize == listpack.len()
        && walk.rest().is_empty()
        && (count == UNCOUNTED || usize::from(count) == found);
    is_sound.then_some(elements)
}

/// Walks encoded elements. It stops before the first one that is malformed.
#[derive(Clone, Debug)]
pub struct Elements<'a> {
    rest: &'a [u8],
}

impl<'a> Elements<'a> {
    pub fn new(encoded: &'a [u8]) -> Self {
        Self { rest: encoded }
    }

    /// The bytes that were not walked yet.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    pub fn next_integer(&mut self) -> Option<i64> {
        self.next()?.integer()
    }

    pub fn next_count(&mut self) -> Option<usize> {
        self.next_integer()?.try_into().ok()
    }
}

impl<'a> Iterator for Elements<'a> {
    type Item = Element<'a>;

    fn next(&mut self) -> Option<Element<'a>> {
        let rest = self.rest;
        let string = |start: usize, length: usize| {
            Some((Element::Bytes(rest.get(start..)?.get(..length)?), start + length))
        };
        let integer = |width: usize| Some((Element::Integer(signed_le(rest.get(1..=width)?)), 1 + width));
        let tag = *rest.first()?;
        let (element, length) = match tag {
            0x00..=0x7F => (Element::Integer(tag.into()), 1),
            0x80..=0xBF => string(1, usize::from(tag & 0x3F))?,
            0xC0..=0xDF => (Element::Integer((i16::from_be_bytes([tag, *rest.get(1)?]) << 3 >> 3).into()), 2),
            0xE0..=0xEF => string(2, u16::from_be_bytes([tag & 0x0F, *rest.get(1)?]).into())?,
            0xF0 => string(5, u32::from_le_bytes(*rest[1..].first_chunk()?) as usize)?,
            0xF1 => integer(2)?,
            0xF2 => integer(3)?,
            0xF3 => integer(4)?,
            0xF4 => integer(8)?,
            _ => return None,
        };
        let width = back_length_width(length);
        let is_valkeys = width > 2 && length + 1 == 1 << (7 * (width - 1)) && *rest.get(length)? != 0;
        self.rest = rest.get(length + width - usize::from(is_valkeys)..)?;
        Some(element)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn packed(elements: &[Element]) -> Vec<u8> {
        let (mut body, mut listpack) = (Vec::new(), Vec::new());
        elements.iter().for_each(|element| element.write(&mut body));
        write(&mut listpack, elements.len(), &[&body]);
        listpack
    }

    #[test]
    fn elements_at_the_edge_of_each_encoding_read_back() {
        let text = vec![b'x'; 16_400];
        let powers = (0..63).flat_map(|bit| [1 << bit, (1 << bit) - 1, -(1 << bit), -(1 << bit) - 1]);
        let integers = powers.chain([i64::MIN, i64::MAX]).map(Element::Integer);
        let lengths = [0, 63, 64, 125, 126, 4095, 4096, 16_377, 16_378, 16_379];
        let elements: Vec<_> =
            integers.chain(lengths.map(|length| Element::Bytes(&text[..length]))).collect();
        assert_eq!(parse(&packed(&elements)).unwrap().collect::<Vec<_>>(), elements);
    }

    #[test]
    fn bytes_are_laid_out_as_redis_lays_them() {
        let listpack = packed(&[Element::of(b"ab"), Element::of(b"-1"), Element::of(b"07")]);
        assert_eq!(listpack, b"\x12\0\0\0\x03\0\x82ab\x03\xDF\xFF\x02\x8207\x03\xFF");
    }

    #[test]
    fn the_back_length_on_which_redis_and_valkey_differ_is_read_both_ways() {
        let text = vec![b'x'; 16_378];
        for back_length in [b"\x00\xFF\xFF".as_slice(), b"\x7F\xFF"] {
            let encoded = [b"\xF0\xFA\x3F\0\0", text.as_slice(), back_length, b"\x07\x01"].concat();
            assert!(Elements::new(&encoded).eq([Element::Bytes(&text), Element::Integer(7)]));
        }
    }

    #[test]
    fn a_wrong_size_count_or_element_length_is_refused() {
        for position in [0, 4, 6] {
            let mut listpack = packed(&[Element::of(b"ab")]);
            listpack[position] += 1;
            assert!(parse(&listpack).is_none(), "byte {position}");
        }
    }
}
