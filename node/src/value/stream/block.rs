//! A run of neighbouring entries in one allocation.
//!
//! The layout is that of a stream node in a dump file, so saving a block is a copy, and a block ends
//! where Redis would end it, so approximate trimming removes the same entries.
//!
//! ```text
//! live  deleted  N  name * N  0          the field names of the first entry, for others to share
//! flags  ms  seq  value * N  length      an entry that shares them; the ID is relative to the base
//! flags  ms  seq  M  (name value) * M  length
//! ```

use super::StreamId;
use crate::listpack::{self, Element, Elements};

const MAX_ENTRIES: usize = 100;
const MAX_BYTES: usize = 4096;
const DELETED: i64 = 1;
const SHARES_NAMES: i64 = 2;
/// The flags and the two halves of the ID.
const ENTRY_HEAD: usize = 3;

#[derive(Clone, Debug)]
pub struct Block {
    base: StreamId,
    /// The ID of the newest entry, even a deleted one.
    last: StreamId,
    live: usize,
    deleted: usize,
    /// How many elements `body` has.
    elements: usize,
    /// All that follows the two counts, which are kept apart so that changing them moves nothing.
    body: Vec<u8>,
}

/// One entry of a stream.
#[derive(Clone, Debug)]
pub struct Entry<'a> {
    pub id: StreamId,
    pub fields: Fields<'a>,
}

/// The names and values of an entry.
#[derive(Clone, Debug)]
pub struct Fields<'a> {
    shared_names: Option<Elements<'a>>,
    own: Elements<'a>,
    left: usize,
}

impl<'a> Iterator for Fields<'a> {
    type Item = (Element<'a>, Element<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        self.left = self.left.checked_sub(1)?;
        let name = self.shared_names.as_mut().unwrap_or(&mut self.own).next()?;
        Some((name, self.own.next()?))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl ExactSizeIterator for Fields<'_> {}

/// An entry, live or deleted, and how far from the end of the body its flags are.
struct Slot<'a> {
    entry: Entry<'a>,
    is_live: bool,
    from_end: usize,
}

/// Walks the slots of a body. It stops before the first one that is malformed.
struct Slots<'a> {
    base: StreamId,
    names: Elements<'a>,
    name_count: usize,
    rest: Elements<'a>,
}

impl<'a> Slots<'a> {
    fn new(base: StreamId, body: &'a [u8]) -> Option<Self> {
        let mut rest = Elements::new(body);
        let name_count = rest.next_count()?;
        let names = rest.clone();
        (rest.nth(name_count)? == Element::Integer(0)).then_some(Self { base, names, name_count, rest })
    }
}

impl<'a> Iterator for Slots<'a> {
    type Item = Slot<'a>;

    fn next(&mut self) -> Option<Slot<'a>> {
        let mut rest = self.rest.clone();
        let from_end = rest.rest().len();
        // One byte, so that deleting can change it in place.
        let flags = i64::from(*rest.rest().first().filter(|flags| **flags < 0x80)?);
        rest.next()?;
        let ms = self.base.ms.wrapping_add_signed(rest.next_integer()?);
        let seq = self.base.seq.wrapping_add_signed(rest.next_integer()?);
        let shares = flags & SHARES_NAMES != 0;
        let count = if shares { self.name_count } else { rest.next_count()? };
        let fields =
            Fields { shared_names: shares.then(|| self.names.clone()), own: rest.clone(), left: count };
        let stored = if shares { count } else { count.checked_mul(2)? };
        if rest.nth(stored)?.integer()? != entry_length(shares, count) as i64 {
            return None;
        }
        self.rest = rest;
        Some(Slot {
            entry: Entry { id: StreamId { ms, seq }, fields },
            is_live: flags & DELETED == 0,
            from_end,
        })
    }
}

/// How many elements of an entry stand before its last, which holds this number.
fn entry_length(shares_names: bool, fields: usize) -> usize {
    ENTRY_HEAD + if shares_names { fields } else { 1 + 2 * fields }
}

impl Block {
    /// A block of one entry. `fields` are names and values in turn. One that `follows` a full one is likely to fill too.
    pub(super) fn new<'f>(
        id: StreamId,
        fields: impl ExactSizeIterator<Item = &'f [u8]> + Clone,
        follows: bool,
    ) -> Self {
        let body = Vec::with_capacity(if follows { MAX_BYTES } else { 0 });
        let mut block = Self { base: id, last: id, live: 0, deleted: 0, elements: 0, body };
        block.put(Element::Integer(fields.len() as i64 / 2));
        fields.clone().step_by(2).for_each(|name| block.put(Element::of(name)));
        block.put(Element::Integer(0));
        block.push(id, fields);
        block
    }

    /// Reads a stream node of a dump file, or returns `None` if it is malformed.
    pub fn from_listpack(base: StreamId, listpack: &[u8]) -> Option<Self> {
        let mut elements = listpack::parse(listpack)?;
        let claimed = (elements.next_count()?, elements.next_count()?);
        let body = Vec::with_capacity(elements.rest().len());
        let mut block = Self { base, last: base, live: 0, deleted: 0, elements: 0, body };
        // Encoded anew, since an element has more than one spelling and flags must take one byte.
        elements.for_each(|element| block.put(element));
        let mut slots = Slots::new(base, &block.body)?;
        let (mut live, mut deleted, mut last) = (0, 0, None);
        for slot in slots.by_ref() {
            if slot.entry.id < base || Some(slot.entry.id) <= last || slot.entry.fields.len() == 0 {
                return None;
            }
            last = Some(slot.entry.id);
            *(if slot.is_live { &mut live } else { &mut deleted }) += 1;
        }
        let is_whole = slots.rest.rest().is_empty() && claimed == (live, deleted);
        is_whole.then_some(Self { last: last?, live, deleted, ..block })
    }

    /// Appends the block as a stream node of a dump file.
    pub fn write_listpack(&self, out: &mut Vec<u8>) {
        let mut counts = Vec::new();
        Element::Integer(self.live as i64).write(&mut counts);
        Element::Integer(self.deleted as i64).write(&mut counts);
        listpack::write(out, 2 + self.elements, &[&counts, &self.body]);
    }

    /// No entry of the block has a lower ID.
    pub fn base(&self) -> StreamId {
        self.base
    }

    pub(super) fn last(&self) -> StreamId {
        self.last
    }

    pub(super) fn live(&self) -> usize {
        self.live
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        self.body.capacity()
    }

    pub(super) fn has_room_for(&self, field_bytes: usize) -> bool {
        // Each of the two counts takes two bytes while it is below 128.
        let listpack_bytes = listpack::FRAME_BYTES + 4 + self.body.len();
        self.live + self.deleted < MAX_ENTRIES && listpack_bytes + field_bytes < MAX_BYTES
    }

    /// Makes way for an entry whose ID is not above those of the deleted entries at the end. That
    /// takes an XSETID which winds the stream back.
    pub(super) fn forget_deleted_from(&mut self, id: StreamId) {
        if self.last < id {
            return;
        }
        let (mut cut, mut dropped, mut last) = (0, 0, self.base);
        for slot in Slots::new(self.base, &self.body).into_iter().flatten() {
            if slot.entry.id < id {
                last = slot.entry.id;
            } else {
                cut = cut.max(slot.from_end);
                dropped += 1;
            }
        }
        self.body.truncate(self.body.len() - cut);
        self.elements = Elements::new(&self.body).count();
        self.deleted -= dropped;
        self.last = last;
    }

    /// Gives back the room that was kept for more entries.
    pub(super) fn seal(&mut self) {
        self.body.shrink_to_fit();
    }

    pub(super) fn push<'f>(&mut self, id: StreamId, fields: impl ExactSizeIterator<Item = &'f [u8]> + Clone) {
        let count = fields.len() / 2;
        let mut names = Elements::new(&self.body);
        let shares = names.next_count() == Some(count)
            && names.zip(fields.clone().step_by(2)).all(|(known, name)| known == Element::of(name));
        self.put(Element::Integer(if shares { SHARES_NAMES } else { 0 }));
        self.put(Element::Integer(id.ms.wrapping_sub(self.base.ms) as i64));
        self.put(Element::Integer(id.seq.wrapping_sub(self.base.seq) as i64));
        if shares {
            fields.skip(1).step_by(2).for_each(|value| self.put(Element::of(value)));
        } else {
            self.put(Element::Integer(count as i64));
            fields.for_each(|text| self.put(Element::of(text)));
        }
        self.put(Element::Integer(entry_length(shares, count) as i64));
        self.last = id;
        self.live += 1;
    }

    /// The live entries, oldest first.
    pub(super) fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        self.live_slots().map(|slot| slot.entry)
    }

    pub(super) fn delete(&mut self, id: StreamId) -> bool {
        let found = self.live_slots().find(|slot| slot.entry.id >= id).filter(|slot| slot.entry.id == id);
        found.map(|slot| slot.from_end).map(|from_end| self.mark_deleted(from_end)).is_some()
    }

    /// Deletes entries from the oldest on, for as long as `goes` says so.
    pub(super) fn delete_while(&mut self, mut goes: impl FnMut(StreamId) -> bool) {
        let doomed = self.live_slots().take_while(|slot| goes(slot.entry.id));
        let doomed: Vec<_> = doomed.map(|slot| slot.from_end).collect();
        doomed.into_iter().for_each(|from_end| self.mark_deleted(from_end));
    }

    fn live_slots(&self) -> impl Iterator<Item = Slot<'_>> {
        Slots::new(self.base, &self.body).into_iter().flatten().filter(|slot| slot.is_live)
    }

    fn mark_deleted(&mut self, from_end: usize) {
        let flags = self.body.len() - from_end;
        self.body[flags] |= DELETED as u8;
        self.live -= 1;
        self.deleted += 1;
    }

    fn put(&mut self, element: Element) {
        element.write(&mut self.body);
        self.elements += 1;
    }
}
