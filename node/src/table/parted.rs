//! A table in parts of bounded size, for what can grow without limit under one key.
//!
//! No resize moves more than one part. A clone shares its parts with the original, and a change copies the
//! one that it falls in, so a snapshot can read millions of members while clients change them.

use std::sync::Arc;

use super::{Rank, Table};

/// The mean size of the parts stays between a quarter of this and this. Tests use small parts to get many.
const PART_ITEMS: usize = if cfg!(test) { 16 } else { 2048 };

/// Linear hashing on the leading bits of the rank. With 2^d + s parts, the ranks are cut into 2^d equal
/// spans, and the first s of those are halved.
#[derive(Clone)]
pub struct PartedTable<T> {
    /// In the order of their ranks, and all with one salt.
    parts: Vec<Arc<Table<T>>>,
    len: usize,
}

impl<T> Default for PartedTable<T> {
    fn default() -> Self {
        Self { parts: vec![Arc::default()], len: 0 }
    }
}

/// The d and the s for that many parts.
#[inline]
fn shape(parts: usize) -> (u32, usize) {
    (parts.ilog2(), parts - (1 << parts.ilog2()))
}

impl<T: Clone> PartedTable<T> {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// An estimate, in constant time, of the bytes of the table itself.
    pub fn allocated_bytes(&self) -> usize {
        let sample = &self.parts[0];
        self.parts.len() * (size_of::<Table<T>>() + 3 * size_of::<usize>())
            + sample.allocated_bytes() * self.len.max(1) / sample.len().max(1)
    }

    #[inline]
    fn place(&self, rank: Rank) -> usize {
        let (depth, halved) = shape(self.parts.len());
        let half = (rank >> (Rank::BITS - 1 - depth)) as usize;
        if half < 2 * halved { half } else { half / 2 + halved }
    }

    #[inline]
    fn place_of(&self, hash: u64) -> usize {
        self.place(self.parts[0].rank(hash))
    }

    #[inline]
    fn part_mut(&mut self, hash: u64) -> &mut Table<T> {
        let place = self.place_of(hash);
        Arc::make_mut(&mut self.parts[place])
    }

    #[inline]
    pub fn find(&self, hash: u64, is_match: impl FnMut(&T) -> bool) -> Option<&T> {
        self.parts[self.place_of(hash)].find(hash, is_match)
    }

    #[inline]
    pub fn find_mut(&mut self, hash: u64, is_match: impl FnMut(&T) -> bool) -> Option<&mut T> {
        self.part_mut(hash).find_mut(hash, is_match)
    }

    /// Adds an item that the caller knows to be absent.
    pub fn insert(&mut self, hash: u64, item: T) -> &mut T {
        if self.len >= self.parts.len() * PART_ITEMS {
            let place = 2 * shape(self.parts.len()).1;
            let upper = Arc::make_mut(&mut self.parts[place]).split();
            self.parts.insert(place + 1, Arc::new(upper));
        }
        self.len += 1;
        self.part_mut(hash).insert(hash, item)
    }

    pub fn remove(&mut self, hash: u64, is_match: impl FnMut(&T) -> bool) -> Option<T> {
        let item = self.part_mut(hash).remove(hash, is_match)?;
        self.len -= 1;
        if self.len * 4 < (self.parts.len() - 1) * PART_ITEMS {
            let place = 2 * shape(self.parts.len() - 1).1;
            let upper = Arc::unwrap_or_clone(self.parts.remove(place + 1));
            Arc::make_mut(&mut self.parts[place]).join(upper);
        }
        Some(item)
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.parts.iter().flat_map(|part| part.iter())
    }

    /// As [`Table::page`].
    pub fn page(&self, from: Rank, count: usize) -> (impl Iterator<Item = &T>, Option<Rank>) {
        let (first, mut left) = (self.place(from), count.max(1));
        let (mut pages, mut next) = (Vec::new(), None);
        for (place, part) in self.parts.iter().enumerate().skip(first) {
            next = part.iter_ranked().next().map(|(rank, _)| rank).filter(|_| left == 0);
            if left > 0 {
                let page;
                (page, next) = part.page_at(if place == first { part.first_slot(from) } else { 0 }, left);
                left = left.saturating_sub(page.clone().count());
                pages.push(page);
            }
            if next.is_some() {
                break;
            }
        }
        (pages.into_iter().flatten(), next)
    }

    /// An item drawn evenly, as far as the parts of one span are alike: a few percent apart once there are two.
    pub fn random(&self) -> Option<&T> {
        let draw = || self.parts[self.place(fastrand::u32(..))].random();
        (!self.is_empty()).then(|| std::iter::repeat_with(draw).flatten().next())?
    }
}
