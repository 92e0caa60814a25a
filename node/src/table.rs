//! A hash table that keeps its items in the order of their hashes.
//!
//! The order is why this is not a library's table. A SCAN cursor is just a place in it, valid across any
//! resize; a resize is one sequential pass that never looks at an item; and where an item lies follows from
//! its hash alone, so a batch of lookups can be prefetched.

use std::hash::{BuildHasher, Hasher};
use std::sync::LazyLock;

use foldhash::fast::RandomState;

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
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self { ranks: Vec::new(), items: Vec::new(), homes: 0, len: 0, salt: fastrand::u64(..) | 1 }
    }
}

impl<T> Table<T> {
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
        ((u64::from(rank) * self.homes as u64) >> 32) as usize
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
            self.resize((self.homes + self.homes / 2).max(MIN_HOMES));
        }
        let rank = self.rank(hash);
        let slot = self.first_slot(rank);
        let free = slot + self.ranks[slot..].iter().take_while(|&&found| found != FREE).count();
        if free == self.ranks.len() {
            self.add_free_slot();
        }
        self.ranks.copy_within(slot..free, slot + 1);
        self.items[slot..=free].rotate_right(1);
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
        let capacity = homes + (homes / 8).min(32);
        let ranks = std::mem::replace(&mut self.ranks, Vec::with_capacity(capacity));
        let items = std::mem::replace(&mut self.items, Vec::with_capacity(capacity));
        self.ranks.resize(homes, FREE);
        self.items.resize_with(homes, || None);
        self.homes = homes;
        let mut next = 0;
        for (rank, item) in ranks.into_iter().zip(items).filter(|(rank, _)| *rank != FREE) {
            let slot = self.home(rank).max(next);
            if slot == self.ranks.len() {
                self.add_free_slot();
            }
            (self.ranks[slot], self.items[slot]) = (rank, item);
            next = slot + 1;
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.items.iter().flatten()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.items.iter_mut().flatten()
    }

    /// The items with their ranks, in order.
    pub fn iter_ranked(&self) -> impl Iterator<Item = (Rank, &T)> {
        self.ranks.iter().zip(&self.items).filter_map(|(&rank, item)| Some((rank, item.as_ref()?)))
    }

    pub fn into_items(self) -> impl Iterator<Item = T> {
        self.items.into_iter().flatten()
    }

    /// The slots of about `count` items from rank `from` on, and the rank to go on from. A page never ends
    /// between items of one rank.
    fn page_slots(&self, from: Rank, count: usize) -> (std::ops::Range<usize>, Option<Rank>) {
        let first = self.first_slot(from);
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
        let (slots, next) = self.page_slots(from, count);
        (self.items[slots].iter().flatten(), next)
    }

    pub fn page_mut(&mut self, from: Rank, count: usize) -> (impl Iterator<Item = &mut T>, Option<Rank>) {
        let (slots, next) = self.page_slots(from, count);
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

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    /// Every four items share a hash, so ranks collide.
    fn weak_hash(item: u16) -> u64 {
        hash(&(item / 4).to_le_bytes())
    }

    fn toggle(table: &mut Table<u16>, item: u16) {
        if table.remove(weak_hash(item), |found| *found == item).is_none() {
            table.insert(weak_hash(item), item);
        }
    }

    proptest! {
        #[test]
        fn holds_what_a_set_holds(items in prop::collection::vec(0..300u16, 0..1500)) {
            let (mut table, mut set) = (Table::default(), BTreeSet::new());
            for item in items {
                toggle(&mut table, item);
                if !set.remove(&item) {
                    set.insert(item);
                }
                prop_assert_eq!(table.len(), set.len());
            }
            for item in 0..300 {
                prop_assert_eq!(table.find(weak_hash(item), |found| *found == item), set.get(&item));
            }
            prop_assert!(table.iter_ranked().map(|(rank, _)| rank).is_sorted());
        }

        #[test]
        fn paging_meets_each_lasting_item_once(churn in prop::collection::vec(100..900u16, 0..600)) {
            let mut table = Table::default();
            (0..100).for_each(|item| toggle(&mut table, item));
            // Each item is toggled twice, so the table grows and then shrinks under the cursor.
            let mut churn = churn.iter().chain(&churn);
            let (mut met, mut cursor) = (Vec::new(), Some(0));
            while let Some(from) = cursor {
                let (page, next) = table.page(from, 5);
                met.extend(page.copied().filter(|item| *item < 100));
                cursor = next;
                churn.by_ref().take(40).for_each(|item| toggle(&mut table, *item));
            }
            met.sort_unstable();
            prop_assert_eq!(met, (0..100).collect::<Vec<_>>());
        }
    }
}
