//! A hash whose fields may have deadlines: packed while it is small, then a table.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use either::Either;

use super::cell::{Cell, ESCAPE, put, read_integer, take};
use super::packed::{Packed, size_class};
use super::text::Text;
use super::{Element, MAX_PACKED_STRING_BYTES, sampled_total};
use crate::table::{PartedTable, Rank, hash};

const MAX_PACKED_FIELDS: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field<'a> {
    pub name: Element<'a>,
    pub value: Element<'a>,
    /// In Unix milliseconds.
    pub deadline: Option<u64>,
}

impl Field<'_> {
    #[inline]
    pub fn is_due(&self, now_ms: u64) -> bool {
        self.deadline.is_some_and(|deadline| deadline < now_ms)
    }
}

/// A field as it is stored: `ESCAPE` and eight bytes if it has a deadline, then two cells.
#[derive(Clone, Copy)]
struct Record<'a> {
    name: Cell<'a>,
    value: Cell<'a>,
    deadline: Option<u64>,
}

impl<'a> Record<'a> {
    #[inline]
    fn read(input: &mut &'a [u8]) -> Self {
        let deadline = (input[0] == ESCAPE).then(|| read_integer(&take(input, 9)[1..]) as u64);
        Self { deadline, name: Cell::read(input), value: Cell::read(input) }
    }

    #[inline]
    fn of(mut bytes: &'a [u8]) -> Self {
        Self::read(&mut bytes)
    }

    fn size(self) -> usize {
        self.deadline.map_or(0, |_| 9) + self.name.size() + self.value.size()
    }

    fn write(self, mut out: &mut [u8]) {
        if let Some(deadline) = self.deadline {
            out = put(put(out, &[ESCAPE]), &deadline.to_le_bytes());
        }
        self.value.write(self.name.write(out));
    }

    fn boxed(self) -> Box<[u8]> {
        let mut bytes = vec![0; self.size()].into_boxed_slice();
        self.write(&mut bytes);
        bytes
    }

    #[inline]
    fn field(self) -> Field<'a> {
        Field { name: self.name.element(), value: self.value.element(), deadline: self.deadline }
    }
}

/// The hash keeps no clock: a field whose deadline has passed stays until `remove_due` takes it.
#[derive(Clone)]
pub struct Hash(Form);

#[derive(Clone)]
enum Form {
    /// Fields with a deadline come first, the soonest leading. The others keep the order of their arrival.
    Small(Packed),
    Large(Box<Large>),
}

type Deadlines = BTreeSet<(u64, Text<Box<[u8]>>)>;

#[derive(Clone, Default)]
struct Large {
    records: PartedTable<Box<[u8]>>,
    deadlines: Arc<Deadlines>,
}

impl Default for Hash {
    fn default() -> Self {
        Self(Form::Small(Packed::default()))
    }
}

impl Hash {
    pub fn len(&self) -> usize {
        match &self.0 {
            Form::Small(packed) => packed.len(),
            Form::Large(large) => large.records.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn get(&self, name: &[u8]) -> Option<Field<'_>> {
        let cell = Cell::of(name);
        let record = match &self.0 {
            Form::Small(packed) => find(packed, cell)?.1,
            Form::Large(large) => Record::of(large.records.find(hash(name), |found| has_name(found, cell))?),
        };
        Some(record.field())
    }

    /// Sets a field's value and deadline, and says whether the field is new.
    pub fn insert(&mut self, name: &[u8], value: &[u8], deadline: Option<u64>) -> bool {
        let record = Record { name: Cell::of(name), value: Cell::of(value), deadline };
        match &mut self.0 {
            Form::Small(packed) if name.len().max(value.len()) <= MAX_PACKED_STRING_BYTES => {
                let is_new = insert_packed(packed, record);
                if packed.len() > MAX_PACKED_FIELDS {
                    self.0 = Form::Large(Large::unpack(packed));
                }
                is_new
            }
            Form::Small(packed) => {
                self.0 = Form::Large(Large::unpack(packed));
                self.insert(name, value, deadline)
            }
            Form::Large(large) => large.insert(name, record),
        }
    }

    /// Changes the deadline of a field, if there is such a field.
    pub fn set_deadline(&mut self, name: &[u8], deadline: Option<u64>) {
        if let Some(value) = self.get(name).map(|field| field.value.to_vec()) {
            self.insert(name, &value, deadline);
        }
    }

    pub fn remove(&mut self, name: &[u8]) -> bool {
        let cell = Cell::of(name);
        match &mut self.0 {
            Form::Small(packed) => {
                let Some((span, _)) = find(packed, cell) else { return false };
                packed.remove(span, 1);
            }
            Form::Large(large) => {
                let removed = large.records.remove(hash(name), |found| has_name(found, cell));
                let Some(removed) = removed else { return false };
                large.move_deadline(name, Record::of(&removed).deadline, None);
            }
        }
        true
    }

    pub fn iter(&self) -> impl Iterator<Item = Field<'_>> {
        match &self.0 {
            Form::Small(packed) => Either::Left(fields(packed)),
            Form::Large(large) => Either::Right(large.records.iter().map(|bytes| Record::of(bytes).field())),
        }
    }

    /// One step of a scan; see `Table::page`. A small hash comes whole.
    pub fn page(&self, from: Rank, count: usize) -> (impl Iterator<Item = Field<'_>>, Option<Rank>) {
        match &self.0 {
            Form::Small(packed) => (Either::Left(fields(packed)), None),
            Form::Large(large) => {
                let (page, next) = large.records.page(from, count);
                (Either::Right(page.map(|bytes| Record::of(bytes).field())), next)
            }
        }
    }

    pub fn random(&self) -> Option<Field<'_>> {
        let record = match &self.0 {
            Form::Small(packed) => packed.records(Record::read).nth(fastrand::choice(0..packed.len())?)?.1,
            Form::Large(large) => Record::of(large.records.random()?),
        };
        Some(record.field())
    }

    /// The fields that have a deadline, the soonest first.
    pub fn deadlines(&self) -> impl Iterator<Item = (u64, Element<'_>)> {
        match &self.0 {
            Form::Small(packed) => {
                let records = packed.records(Record::read);
                Either::Left(records.map_while(|(_, record)| Some((record.deadline?, record.name.element()))))
            }
            Form::Large(large) => {
                Either::Right(large.deadlines.iter().map(|(deadline, name)| (*deadline, name.element())))
            }
        }
    }

    pub fn next_deadline(&self) -> Option<u64> {
        self.deadlines().next().map(|(deadline, _)| deadline)
    }

    /// Whether every field's deadline lies before `now_ms`.
    pub fn is_all_due(&self, now_ms: u64) -> bool {
        match &self.0 {
            Form::Small(packed) => fields(packed).all(|field| field.is_due(now_ms)),
            Form::Large(large) => {
                large.deadlines.len() == self.len()
                    && large.deadlines.last().is_none_or(|(deadline, _)| *deadline < now_ms)
            }
        }
    }

    /// Removes up to `limit` fields whose deadline lies before `now_ms`, and returns their names.
    pub fn remove_due(&mut self, now_ms: u64, limit: usize) -> Vec<Vec<u8>> {
        let due = self.deadlines().take_while(|(deadline, _)| *deadline < now_ms).take(limit);
        let names: Vec<_> = due.map(|(_, name)| name.to_vec()).collect();
        for name in &names {
            self.remove(name);
        }
        names
    }

    pub(super) fn encoding_name(&self) -> &'static str {
        match &self.0 {
            Form::Small(_) if self.next_deadline().is_some() => "listpackex",
            Form::Small(_) => "listpack",
            Form::Large(_) => "hashtable",
        }
    }

    pub(super) fn free_effort(&self) -> usize {
        if matches!(self.0, Form::Small(_)) { 1 } else { self.len() }
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        match &self.0 {
            Form::Small(packed) => packed.allocated_bytes(),
            Form::Large(large) => {
                let sizes = large.records.iter().map(|bytes| size_class(bytes.len()));
                // A B-tree's nodes are about two thirds full.
                let index = large.deadlines.len() * size_of::<(u64, Text<Box<[u8]>>)>() * 3 / 2;
                size_of::<Large>()
                    + large.records.allocated_bytes()
                    + sampled_total(self.len(), sizes)
                    + index
            }
        }
    }
}

#[inline]
fn has_name(record: &[u8], name: Cell) -> bool {
    Record::of(record).name == name
}

fn fields(packed: &Packed) -> impl Iterator<Item = Field<'_>> {
    packed.records(Record::read).map(|(_, record)| record.field())
}

#[inline]
fn find<'a>(packed: &'a Packed, name: Cell) -> Option<(Range<usize>, Record<'a>)> {
    packed.records(Record::read).find(|(_, record)| record.name == name)
}

fn insert_packed(packed: &mut Packed, record: Record) -> bool {
    let old = find(packed, record.name).map(|(span, old)| (span, old.deadline));
    let is_new = old.is_none();
    match old {
        Some((span, deadline)) if deadline == record.deadline => {
            record.write(packed.replace(span, record.size()));
            return false;
        }
        Some((span, _)) => packed.remove(span, 1),
        None => {}
    }
    let successor = record.deadline.and_then(|deadline| {
        packed.records(Record::read).find(|(_, other)| other.deadline.is_none_or(|other| other >= deadline))
    });
    let at = successor.map_or(packed.end(), |(span, _)| span.start);
    record.write(packed.insert(at, record.size()));
    is_new
}

impl Large {
    fn unpack(packed: &Packed) -> Box<Self> {
        let mut large = Box::<Self>::default();
        for (_, record) in packed.records(Record::read) {
            large.insert(&record.name.element(), record);
        }
        large
    }

    fn insert(&mut self, name: &[u8], record: Record) -> bool {
        let hash = hash(name);
        let Some(stored) = self.records.find_mut(hash, |found| has_name(found, record.name)) else {
            self.records.insert(hash, record.boxed());
            self.move_deadline(name, None, record.deadline);
            return true;
        };
        let old_deadline = Record::of(stored).deadline;
        if stored.len() == record.size() {
            record.write(stored);
        } else {
            *stored = record.boxed();
        }
        self.move_deadline(name, old_deadline, record.deadline);
        false
    }

    fn move_deadline(&mut self, name: &[u8], old: Option<u64>, new: Option<u64>) {
        if let Some(old) = old {
            Arc::make_mut(&mut self.deadlines).remove(&(old, Text::new(name)));
        }
        if let Some(new) = new {
            Arc::make_mut(&mut self.deadlines).insert((new, Text::new(name)));
        }
    }
}
