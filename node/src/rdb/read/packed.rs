//! The encodings in which a whole small collection is one string.

use super::input::Result;
use crate::listpack::{self, Element, signed_le};
use crate::rdb::Problem;

const END: u8 = 0xFF;
/// Announces a length of four bytes in place of one.
const WIDE: u8 = 0xFE;

#[derive(Clone, Copy)]
pub enum Packing {
    /// Hashes until Redis 2.4.
    Zipmap,
    /// Lists, hashes and sorted sets until Redis 6.2.
    Ziplist,
    Intset,
    Listpack,
}

impl Packing {
    pub fn unpack(self, packed: &[u8]) -> Result<Vec<Element<'_>>> {
        let (elements, complaint) = match self {
            Self::Zipmap => (zipmap(packed), "a zipmap is malformed"),
            Self::Ziplist => (ziplist(packed), "a ziplist is malformed"),
            Self::Intset => (intset(packed), "an intset is malformed"),
            Self::Listpack => (listpack::parse(packed).map(Iterator::collect), "a listpack is malformed"),
        };
        elements.ok_or(Problem::Damaged(complaint))
    }
}

fn take<const N: usize>(rest: &mut &[u8]) -> Option<[u8; N]> {
    rest.split_off(..N)?.try_into().ok()
}

fn narrow_or_wide_length(rest: &mut &[u8]) -> Option<usize> {
    match take(rest)? {
        [END] => None,
        [WIDE] => Some(u32::from_le_bytes(take(rest)?) as usize),
        [length] => Some(length.into()),
    }
}

/// A count, then (length, field, length, spare, value, that many spare bytes) for each pair.
fn zipmap(packed: &[u8]) -> Option<Vec<Element<'_>>> {
    let mut rest = packed.strip_suffix(&[END])?;
    let [count] = take(&mut rest)?;
    let mut elements = Vec::new();
    while !rest.is_empty() {
        let length = narrow_or_wide_length(&mut rest)?;
        elements.push(Element::Bytes(rest.split_off(..length)?));
        let length = narrow_or_wide_length(&mut rest)?;
        let [spare] = take(&mut rest)?;
        elements.push(Element::Bytes(rest.split_off(..length)?));
        rest.split_off(..usize::from(spare))?;
    }
    (count >= WIDE || usize::from(count) * 2 == elements.len()).then_some(elements)
}

/// The size, the offset of the last element and a count, then each element after the length of the one before.
fn ziplist(packed: &[u8]) -> Option<Vec<Element<'_>>> {
    let mut rest = packed.strip_suffix(&[END])?;
    let size = u32::from_le_bytes(take(&mut rest)?);
    take::<4>(&mut rest)?;
    let count = u16::from_le_bytes(take(&mut rest)?);
    let mut elements = Vec::new();
    while !rest.is_empty() {
        narrow_or_wide_length(&mut rest)?;
        elements.push(ziplist_element(&mut rest)?);
    }
    let is_counted_right = count == u16::MAX || usize::from(count) == elements.len();
    (size as usize == packed.len() && is_counted_right).then_some(elements)
}

fn ziplist_element<'a>(rest: &mut &'a [u8]) -> Option<Element<'a>> {
    let [tag] = take(rest)?;
    let length = match tag {
        0x00..=0x3F => tag.into(),
        0x40..=0x7F => u16::from_be_bytes([tag & 0x3F, *rest.split_off_first()?]).into(),
        0x80..=0xBF => u32::from_be_bytes(take(rest)?) as usize,
        0xF1..=0xFD => return Some(Element::Integer(i64::from(tag - 0xF1))),
        0xFE => 1,
        0xC0 => 2,
        0xF0 => 3,
        0xD0 => 4,
        0xE0 => 8,
        _ => return None,
    };
    let data = rest.split_off(..length)?;
    Some(if tag < 0xC0 { Element::Bytes(data) } else { Element::Integer(signed_le(data)) })
}

/// A width and a count, then integers of that width.
fn intset(mut rest: &[u8]) -> Option<Vec<Element<'_>>> {
    let width = u32::from_le_bytes(take(&mut rest)?) as usize;
    let count = u32::from_le_bytes(take(&mut rest)?) as usize;
    let is_sound = matches!(width, 2 | 4 | 8) && width.checked_mul(count) == Some(rest.len());
    is_sound.then(|| rest.chunks(width).map(|number| Element::Integer(signed_le(number))).collect())
}
