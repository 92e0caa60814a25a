//! A hash table that keeps its items in the order of their hashes.
//!
//! The order is why this is not a library's table. A SCAN cursor is just a place in it, valid across any
//! resize; a resize is one sequential pass that never looks at an item; and where an item lies follows from
//! its hash alone, so a batch of lookups can be prefetched.

mod parted;
#[cfg(test)]
mod tests;

use std::hash::{BuildHasher, Hasher};
use std::sync::LazyLock;

use foldhash::fast::RandomState;
pub use parted::PartedTable;

/// Hashes bytes with a key that is drawn at start, since clients choose the bytes.
#[inline]
pub fn hash(bytes: &[u8]) -> u64 {
    static STATE: LazyLock<RandomState> = LazyLock::new(RandomState::default);
    let mut hasher = STATE.build_hasher();
    hasher.write(bytes);
    hasher.finish()
}

/// Asks the processor to start loading `address`.
#[inline]
#[allow(unsafe_code)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint. It reads nothing, and any address is allowed.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// An item's place in one table's order. Several items may share a rank.
pub type Rank = u32;

/// Marks a free slot. It sorts after every rank, so a search needs one comparison a slot.
const FREE: Rank = Rank::MAX;
const MIN_HOMES: usize = 4;

/// The homes for `len` items and room to grow.
fn grown(len: usize) -> usize {
    (len + len / 2).max(MIN_HOMES)
}

/// Linear probing without wrap-around: an item lies at its home slot or, in rank order, after it.
#[derive(Clone)]
pub struct Table<T> {
    ranks: Vec<Rank>,
    items: Vec<Option<T>>,
    homes: usize,
    len: usize,
    /// Gives each table its own order. Filling one table in the order of another would pile every item
    /// into one run.
    salt: u64,
    /// The leading bits of the rank that all items share, in a table that was [split](Self::split).
    depth: u32,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self::with_order(fastrand::u64(..) | 1, 0)
    }
}

impl<T> Table<T> {
    fn with_order(salt: u64, depth: u32) -> Self {
        Self { ranks: Vec::new(), items: Vec::new(), homes: 0, len: 0, salt, depth }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The bytes of the table itself, without what its items point to.
    pub fn allocated_bytes(&self) -> usize {
        self.ranks.capacity() * (size_of::<Rank>() + size_of::<Option<T>>())
    }

    #[inline]
    pub fn rank(&self, hash: u64) -> Rank {
        let product = u128::from(hash ^ self.salt) * 0x9E37_79B9_7F4A_7C15;
        ((((product >> 64) as u64 ^ product as u64) >> 32) as Rank).min(FREE - 1)
    }

    #[inline]
    fn home(&self, rank: Rank) -> usize {
        ((u64::from(rank << self.depth) * self.homes as u64) >> 32) as usize
    }

    /// The first slot from the home of `rank` on that holds no lower rank.
    #[inline]
    fn first_slot(&self, rank: Rank) -> usize {
        let mut slot = self.home(rank);
        while self.ranks.get(slot).is_some_and(|&found| found < rank) {
            slot += 1;
        }
        slot
    }

    #[inline]
    fn slot_of(&self, rank: Rank, mut is_match: impl FnMut(&T) -> bool) -> Option<usize> {
        let mut slot = self.first_slot(rank);
        while self.ranks.get(slot) == Some(&rank) {
            if self.items[slot].as_ref().is_some_and(&mut is_match) {
                return Some(slot);
            }
            slot += 1;
        }
        None
    }

    #[inline]
    pub fn find(&self, hash: u64, is_match: impl FnMut(&T) -> bool) -> Option<&T> {
        self.items[self.slot_of(self.rank(hash), is_match)?].as_ref()
    }

    #[inline]
    pub fn find_mut(&mut self, hash: u64, is_match: impl FnMut(&T) -> bool) -> Option<&mut T> {
        let slot = self.slot_of(self.rank(hash), is_match)?;
        self.items[slot].as_mut()
    }

    /// The items that have this rank.
    pub fn ranked(&self, rank: Rank) -> impl Iterator<Item = &T> {
        let first = self.first_slot(rank);
        let count = self.ranks[first..].iter().take_while(|&&found| found == rank).count();
        self.items[first..first + count].iter().flatten()
    }

    /// Starts loading the slots that a lookup of `hash` will read.
    #[inline]
    pub fn prefetch(&self, hash: u64) {
        let home = self.home(self.rank(hash));
        prefetch(self.ranks.as_ptr().wrapping_add(home));
        prefetch(self.items.as_ptr().wrapping_add(home + 1));
    }

    /// Adds an item that the caller knows to be absent.
    pub fn insert(&mut self, hash: u64, item: T) -> &mut T {
        if self.len * 5 >= self.homes * 4 {
            self.resize(grown(self.homes));
        }
        let rank = self.rank(hash);
        let slot = self.first_slot(rank);
        let free = slot + self.ranks[slot..].iter().take_while(|&&found| found != FREE).count();
        if free == self.ranks.len() {
            self.add_free_slot();
        }
        // Runs are short, so this beats a call of memmove.
        for to in (slot + 1..=free).rev() {
            self.ranks[to] = self.ranks[to - 1];
            self.items.swap(to, to - 1);
        }
        self.ranks[slot] = rank;
        self.len += 1;
        self.items[slot].insert(item)
    }

    pub fn remove(&mut self, hash: u64, is_match: impl FnMut(&T) -> bool) -> Option<T> {
        let mut slot = self.slot_of(self.rank(hash), is_match)?;
        let item = self.items[slot].take();
        while self.ranks.get(slot + 1).is_some_and(|&next| next != FREE && self.home(next) <= slot) {
            self.ranks[slot] = self.ranks[slot + 1];
            self.items.swap(slot, slot + 1);
            slot += 1;
        }
        self.ranks[slot] = FREE;
        self.len -= 1;
        if self.homes > MIN_HOMES && self.len * 6 < self.homes {
            self.resize((self.len * 2).max(MIN_HOMES));
        }
        item
    }

    /// Makes room for `total` items in all.
    pub fn reserve(&mut self, total: usize) {
        let homes = total + total / 4 + 1;
        if homes > self.homes {
            self.resize(homes);
        }
    }

    /// Lets the last run spill past the last home, without doubling the vectors as a push would.
    fn add_free_slot(&mut self) {
        if self.ranks.len() == self.ranks.capacity() {
            let spill = self.homes / 64 + 2;
            self.ranks.reserve_exact(spill);
            self.items.reserve_exact(spill);
        }
        self.ranks.push(FREE);
        self.items.push(None);
    }

    fn resize(&mut self, homes: usize) {
        let items = self.drain();
        self.fill(homes, items);
    }

    /// Takes all items out, in order.
    fn drain(&mut self) -> impl Iterator<Item = (Rank, Option<T>)> + use<T> {
        let old = std::mem::replace(self, Self::with_order(self.salt, self.depth));
        old.ranks.into_iter().zip(old.items).filter(|(rank, _)| *rank != FREE)
    }

    /// Puts items that come in order into an empty table.
    fn fill(&mut self, homes: usize, items: impl Iterator<Item = (Rank, Option<T>)>) {
        let capacity = homes + (homes / 8).min(32);
        (self.ranks, self.items) = (Vec::with_capacity(capacity), Vec::with_capacity(capacity));
        self.ranks.resize(homes, FREE);
        self.items.resize_with(homes, || None);
        self.homes = homes;
        let mut next = 0;
        for (rank, item) in items {
            let slot = self.home(rank).max(next);
            if slot == self.ranks.len() {
                self.add_free_slot();
            }
            (self.ranks[slot], self.items[slot]) = (rank, item);
            (next, self.len) = (slot + 1, self.len + 1);
        }
    }

    /// Moves the upper half of its ranks into a new table.
    fn split(&mut self) -> Self {
        let is_lower = |(rank, _): &(Rank, &T)| rank << self.depth < 1 << (Rank::BITS - 1);
        let (lower, len) = (self.iter_ranked().take_while(is_lower).count(), self.len);
        let mut items = self.drain();
        self.depth += 1;
        let mut upper = Self::with_order(self.salt, self.depth);
        self.fill(grown(lower), items.by_ref().take(lower));
        upper.fill(grown(len - lower), items);
        upper
    }

    /// Undoes [`Self::split`].
    fn join(&mut self, mut upper: Self) {
        let homes = grown(self.len + upper.len);
        let items = self.drain().chain(upper.drain());
        self.depth -= 1;
        self.fill(homes, items);
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.items.iter().flatten()
    }

    /// The items with their ranks, in order.
    pub fn iter_ranked(&self) -> impl Iterator<Item = (Rank, &T)> {
        self.ranks.iter().zip(&self.items).filter_map(|(&rank, item)| Some((rank, item.as_ref()?)))
    }

    /// The slots of about `count` items from slot `first` on, and the rank to go on from. A page never ends
    /// between items of one rank.
    fn page_slots(&self, first: usize, count: usize) -> (std::ops::Range<usize>, Option<Rank>) {
        let (mut taken, mut last) = (0, FREE);
        for (slot, &rank) in self.ranks.iter().enumerate().skip(first).filter(|(_, rank)| **rank != FREE) {
            if taken >= count.max(1) && rank != last {
                return (first..slot, Some(rank));
            }
            (taken, last) = (taken + 1, rank);
        }
        (first..self.ranks.len(), None)
    }

    /// About `count` items from rank `from` on, and the rank to go on from, which is never 0. Paging from 0
    /// meets every item that stays in the table exactly once, whatever else changes between the calls.
    pub fn page(&self, from: Rank, count: usize) -> (impl Iterator<Item = &T> + Clone, Option<Rank>) {
        self.page_at(self.first_slot(from), count)
    }

    fn page_at(&self, first: usize, count: usize) -> (impl Iterator<Item = &T> + Clone, Option<Rank>) {
        let (slots, next) = self.page_slots(first, count);
        (self.items[slots].iter().flatten(), next)
    }

    pub fn page_mut(&mut self, from: Rank, count: usize) -> (impl Iterator<Item = &mut T>, Option<Rank>) {
        let (slots, next) = self.page_slots(self.first_slot(from), count);
        (self.items[slots].iter_mut().flatten(), next)
    }

    /// An item drawn evenly. At least one slot in eight is taken, so few draws miss.
    pub fn random(&self) -> Option<&T> {
        if self.is_empty() {
            return None;
        }
        std::iter::repeat_with(|| self.items[fastrand::usize(..self.items.len())].as_ref()).flatten().next()
    }
}
