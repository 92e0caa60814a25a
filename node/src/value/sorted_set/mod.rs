//! A sorted set: packed in order while it is small, then a table for scores and a tree for ranks.

mod tree;

use std::ops::Range;
use std::sync::Arc;

use either::Either;

use self::tree::Tree;
use super::cell::{Cell, read_integer};
use super::packed::Packed;
use super::text::Text;
use super::{Element, MAX_PACKED_STRING_BYTES, sampled_total};
use crate::table::{PartedTable, Rank, hash};

const MAX_PACKED_MEMBERS: usize = 128;

/// A member and its score.
pub type Scored<'a> = (Element<'a>, f64);

/// Members are ordered by score, then by their bytes. A score is never NaN.
#[derive(Clone)]
pub struct SortedSet(Form);

#[derive(Clone)]
enum Form {
    Small(Packed),
    Large(Box<Large>),
}

#[derive(Clone, Default)]
struct Large {
    by_member: PartedTable<Item>,
    in_order: Tree<Item>,
}

/// The table and the tree each hold a short member in place, and share a long one.
#[derive(Clone)]
struct Item {
    member: Text<Arc<[u8]>>,
    score: f64,
}

impl Item {
    #[inline]
    fn scored(&self) -> Scored<'_> {
        (self.member.element(), self.score)
    }

    #[inline]
    fn is_before(&self, member: &[u8], score: f64) -> bool {
        self.score < score || (self.score == score && *self.member < *member)
    }
}

impl Default for SortedSet {
    fn default() -> Self {
        Self(Form::Small(Packed::default()))
    }
}

impl SortedSet {
    pub fn len(&self) -> usize {
        match &self.0 {
            Form::Small(packed) => packed.len(),
            Form::Large(large) => large.by_member.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn score(&self, member: &[u8]) -> Option<f64> {
        match &self.0 {
            Form::Small(packed) => find(packed, Cell::of(member)).map(|(_, score)| score),
            Form::Large(large) => {
                Some(large.by_member.find(hash(member), |item| *item.member == *member)?.score)
            }
        }
    }

    /// The member's place in the order, and its score.
    pub fn rank(&self, member: &[u8]) -> Option<(usize, f64)> {
        let score = self.score(member)?;
        Some((self.partition_point(|other, its_score| (its_score, &*other) < (score, member)), score))
    }

    /// The number of leading members for which `is_before` holds. This turns any bound into a rank.
    pub fn partition_point(&self, is_before: impl Fn(Element, f64) -> bool) -> usize {
        match &self.0 {
            Form::Small(packed) => {
                scored(packed).take_while(|&(member, score)| is_before(member, score)).count()
            }
            Form::Large(large) => {
                large.in_order.partition_point(|item| is_before(item.member.element(), item.score))
            }
        }
    }

    /// Sets a member's score, and returns the one that it had.
    pub fn insert(&mut self, member: &[u8], score: f64) -> Option<f64> {
        // Turns -0 into 0, which the order cannot tell apart anyway.
        let score = score + 0.0;
        match &mut self.0 {
            Form::Small(packed) => {
                let old = insert_packed(packed, member, score);
                if packed.len() > MAX_PACKED_MEMBERS || member.len() > MAX_PACKED_STRING_BYTES {
                    self.0 = Form::Large(Large::unpack(packed));
                }
                old
            }
            Form::Large(large) => large.insert(member, score),
        }
    }

    pub fn remove(&mut self, member: &[u8]) -> bool {
        match &mut self.0 {
            Form::Small(packed) => {
                find(packed, Cell::of(member)).map(|(span, _)| packed.remove(span, 1)).is_some()
            }
            Form::Large(large) => {
                let removed = large.by_member.remove(hash(member), |item| *item.member == *member);
                removed.map(|item| large.unlink(member, item.score)).is_some()
            }
        }
    }

    /// Removes the members at `ranks`, which must exist.
    pub fn remove_range(&mut self, ranks: Range<usize>) {
        match &mut self.0 {
            _ if ranks.is_empty() => {}
            Form::Small(packed) => {
                let spans =
                    packed.records(read_record).map(|(span, _)| span).take(ranks.end).skip(ranks.start);
                let span = spans.reduce(|first, last| first.start..last.end).unwrap_or_default();
                packed.remove(span, ranks.len());
            }
            Form::Large(large) => {
                for rank in ranks.rev() {
                    let removed = large.in_order.remove(rank);
                    large.by_member.remove(hash(&removed.member), |item| item.member == removed.member);
                }
            }
        }
    }

    /// All members, the lowest first.
    pub fn iter(&self) -> impl Iterator<Item = Scored<'_>> {
        match &self.0 {
            Form::Small(packed) => Either::Left(scored(packed)),
            Form::Large(large) => Either::Right(large.in_order.range(0..self.len()).map(Item::scored)),
        }
    }

    /// The members at `ranks`, which must exist.
    pub fn range(&self, ranks: Range<usize>) -> impl DoubleEndedIterator<Item = Scored<'_>> {
        match &self.0 {
            Form::Small(packed) => {
                let mut members = Vec::with_capacity(ranks.len());
                members.extend(scored(packed).take(ranks.end).skip(ranks.start));
                Either::Left(members.into_iter())
            }
            Form::Large(large) => Either::Right(large.in_order.range(ranks).map(Item::scored)),
        }
    }

    /// One step of a scan; see `Table::page`. A small set comes whole.
    pub fn page(&self, from: Rank, count: usize) -> (impl Iterator<Item = Scored<'_>>, Option<Rank>) {
        let Form::Large(large) = &self.0 else { return (Either::Left(self.iter()), None) };
        let (page, next) = large.by_member.page(from, count);
        (Either::Right(page.map(Item::scored)), next)
    }

    pub fn random(&self) -> Option<Scored<'_>> {
        match &self.0 {
            Form::Small(packed) => scored(packed).nth(fastrand::choice(0..packed.len())?),
            Form::Large(large) => large.by_member.random().map(Item::scored),
        }
    }

    pub(super) fn encoding_name(&self) -> &'static str {
        if matches!(self.0, Form::Small(_)) { "listpack" } else { "skiplist" }
    }

    pub(super) fn free_effort(&self) -> usize {
        if matches!(self.0, Form::Small(_)) { 1 } else { self.len() }
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        match &self.0 {
            Form::Small(packed) => packed.allocated_bytes(),
            Form::Large(large) => {
                let sizes = large.by_member.iter().map(|item| item.member.allocated_bytes());
                // The branches and the spare room in the leaves add about a quarter.
                let tree = self.len() * size_of::<Item>() * 5 / 4;
                size_of::<Large>()
                    + large.by_member.allocated_bytes()
                    + tree
                    + sampled_total(self.len(), sizes)
            }
        }
    }
}

impl<M: AsRef<[u8]>> FromIterator<(M, f64)> for SortedSet {
    fn from_iter<I: IntoIterator<Item = (M, f64)>>(members: I) -> Self {
        let mut set = Self::default();
        for (member, score) in members {
            set.insert(member.as_ref(), score);
        }
        set
    }
}

/// A record is two cells: the member, then the score as an integer if it is whole, or else as its eight bytes.
#[inline]
fn read_record<'a>(input: &mut &'a [u8]) -> (Cell<'a>, f64) {
    let member = Cell::read(input);
    match Cell::read(input) {
        Cell::Integer(whole) => (member, whole as f64),
        Cell::Bytes(bits) => (member, f64::from_bits(read_integer(bits) as u64)),
    }
}

fn scored(packed: &Packed) -> impl Iterator<Item = Scored<'_>> {
    packed.records(read_record).map(|(_, (member, score))| (member.element(), score))
}

fn find(packed: &Packed, member: Cell) -> Option<(Range<usize>, f64)> {
    packed
        .records(read_record)
        .find(|(_, (found, _))| *found == member)
        .map(|(span, (_, score))| (span, score))
}

fn insert_packed(packed: &mut Packed, member: &[u8], score: f64) -> Option<f64> {
    let member_cell = Cell::of(member);
    let old = find(packed, member_cell);
    match &old {
        Some((_, old)) if *old == score => return Some(*old),
        Some((span, _)) => packed.remove(span.clone(), 1),
        None => {}
    }
    let successor = packed.records(read_record).find(|(_, (other, its_score))| {
        *its_score > score || (*its_score == score && *other.element() > *member)
    });
    let at = successor.map_or(packed.end(), |(span, _)| span.start);
    let (whole, bits) = (score as i64, score.to_le_bytes());
    let score_cell = if whole as f64 == score { Cell::Integer(whole) } else { Cell::Bytes(&bits) };
    score_cell.write(member_cell.write(packed.insert(at, member_cell.size() + score_cell.size())));
    old.map(|(_, old)| old)
}

impl Large {
    fn unpack(packed: &Packed) -> Box<Self> {
        let mut large = Box::<Self>::default();
        for (member, score) in scored(packed) {
            large.insert(&member, score);
        }
        large
    }

    fn insert(&mut self, member: &[u8], score: f64) -> Option<f64> {
        let hash = hash(member);
        let old = self.by_member.find_mut(hash, |item| *item.member == *member);
        let old = old.map(|item| std::mem::replace(&mut item.score, score));
        let item = match old {
            Some(old) if old == score => return Some(old),
            Some(old) => Item { score, ..self.unlink(member, old) },
            None => self.by_member.insert(hash, Item { member: Text::new(member), score }).clone(),
        };
        self.in_order.insert(item, |other| other.is_before(member, score));
        old
    }

    /// Takes a member out of the tree.
    fn unlink(&mut self, member: &[u8], score: f64) -> Item {
        self.in_order.remove(self.in_order.partition_point(|other| other.is_before(member, score)))
    }
}
