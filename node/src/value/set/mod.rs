//! A set: sorted integers or packed strings while it is small, then a table.

mod integers;

use std::ops::Range;

use either::Either;

use self::integers::Integers;
use super::cell::Cell;
use super::packed::Packed;
use super::text::Text;
use super::{Element, MAX_PACKED_STRING_BYTES, sampled_total};
use crate::number::parse_i64;
use crate::table::{PartedTable, Rank, hash};

const MAX_INTEGERS: usize = 512;
const MAX_PACKED_MEMBERS: usize = 128;

type Members = PartedTable<Text<Box<[u8]>>>;

#[derive(Clone)]
pub struct Set(Form);

#[derive(Clone)]
enum Form {
    Integers(Integers),
    Small(Packed),
    Large(Box<Members>),
}

impl Default for Set {
    fn default() -> Self {
        Self(Form::Integers(Integers::default()))
    }
}

impl Set {
    pub fn len(&self) -> usize {
        match &self.0 {
            Form::Integers(integers) => integers.len(),
            Form::Small(packed) => packed.len(),
            Form::Large(table) => table.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn contains(&self, member: &[u8]) -> bool {
        match &self.0 {
            Form::Integers(integers) => {
                parse_i64(member).is_some_and(|number| integers.search(number).is_ok())
            }
            Form::Small(packed) => find(packed, Cell::of(member)).is_some(),
            Form::Large(table) => table.find(hash(member), |found| **found == *member).is_some(),
        }
    }

    /// Says whether the member is new.
    pub fn insert(&mut self, member: &[u8]) -> bool {
        let is_packable = self.len() < MAX_PACKED_MEMBERS && member.len() <= MAX_PACKED_STRING_BYTES;
        match (&mut self.0, Cell::of(member)) {
            (Form::Integers(integers), Cell::Integer(number)) if integers.len() < MAX_INTEGERS => {
                integers.insert(number)
            }
            (Form::Small(packed), cell) if is_packable => {
                let is_new = find(packed, cell).is_none();
                if is_new {
                    push(packed, cell);
                }
                is_new
            }
            (Form::Large(table), _) => {
                let hash = hash(member);
                let is_new = table.find(hash, |found| **found == *member).is_none();
                if is_new {
                    table.insert(hash, Text::new(member));
                }
                is_new
            }
            _ => {
                if self.contains(member) {
                    return false;
                }
                self.0 = if is_packable { self.to_small() } else { self.to_large() };
                self.insert(member)
            }
        }
    }

    fn to_small(&self) -> Form {
        let mut packed = Packed::default();
        self.iter().for_each(|member| push(&mut packed, Cell::of(&member)));
        Form::Small(packed)
    }

    fn to_large(&self) -> Form {
        let mut table = Box::<Members>::default();
        for member in self.iter() {
            table.insert(hash(&member), Text::new(&member));
        }
        Form::Large(table)
    }

    pub fn remove(&mut self, member: &[u8]) -> bool {
        match &mut self.0 {
            Form::Integers(integers) => parse_i64(member).is_some_and(|number| integers.remove(number)),
            Form::Small(packed) => {
                find(packed, Cell::of(member)).map(|span| packed.remove(span, 1)).is_some()
            }
            Form::Large(table) => table.remove(hash(member), |found| **found == *member).is_some(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Element<'_>> {
        match &self.0 {
            Form::Integers(integers) => Either::Left(Either::Left(integers.iter().map(Text::digits))),
            Form::Small(packed) => {
                Either::Left(Either::Right(packed.records(Cell::read).map(|(_, cell)| cell.element())))
            }
            Form::Large(table) => Either::Right(table.iter().map(Text::element)),
        }
    }

    /// One step of a scan; see `Table::page`. A small set comes whole.
    pub fn page(&self, from: Rank, count: usize) -> (impl Iterator<Item = Element<'_>>, Option<Rank>) {
        let Form::Large(table) = &self.0 else { return (Either::Left(self.iter()), None) };
        let (page, next) = table.page(from, count);
        (Either::Right(page.map(Text::element)), next)
    }

    pub fn random(&self) -> Option<Element<'_>> {
        let index = || fastrand::choice(0..self.len());
        match &self.0 {
            Form::Integers(integers) => Some(Text::digits(integers.get(index()?))),
            Form::Small(packed) => Some(packed.records(Cell::read).nth(index()?)?.1.element()),
            Form::Large(table) => table.random().map(Text::element),
        }
    }

    pub(super) fn encoding_name(&self) -> &'static str {
        match &self.0 {
            Form::Integers(_) => "intset",
            Form::Small(_) => "listpack",
            Form::Large(_) => "hashtable",
        }
    }

    pub(super) fn free_effort(&self) -> usize {
        if matches!(self.0, Form::Large(_)) { self.len() } else { 1 }
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        match &self.0 {
            Form::Integers(integers) => integers.allocated_bytes(),
            Form::Small(packed) => packed.allocated_bytes(),
            Form::Large(table) => {
                let members = sampled_total(table.len(), table.iter().map(Text::allocated_bytes));
                size_of::<Members>() + table.allocated_bytes() + members
            }
        }
    }
}

impl<M: AsRef<[u8]>> FromIterator<M> for Set {
    fn from_iter<I: IntoIterator<Item = M>>(members: I) -> Self {
        let mut set = Self::default();
        for member in members {
            set.insert(member.as_ref());
        }
        set
    }
}

fn find(packed: &Packed, member: Cell) -> Option<Range<usize>> {
    packed.records(Cell::read).find(|(_, cell)| *cell == member).map(|(span, _)| span)
}

fn push(packed: &mut Packed, member: Cell) {
    member.write(packed.insert(packed.end(), member.size()));
}
