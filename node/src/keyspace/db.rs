//! One shard's part of one numbered database.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::{Capture, Entry, reclaim};
use crate::rdb::Needs;
use crate::table::{Rank, Table};
use crate::value::ValueRef;

/// How many keys the scanner writes each time it holds a shard's lock.
const SCAN_PAGE: usize = 128;

#[derive(Default)]
pub struct Db {
    table: Table<Entry>,
    /// For each entry with a deadline, its own or a field's, an alarm at or before it. Alarms are not taken
    /// back: one that rings for nothing is dropped or set again.
    alarms: BinaryHeap<Reverse<(u64, Rank)>>,
    counts: Counts,
    mark: bool,
    owed: Option<Owed>,
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub keys: usize,
    pub with_deadline: usize,
    with_field_deadlines: usize,
    streams: usize,
}

/// What a running snapshot still has to get from this database.
struct Owed {
    capture: Arc<Capture>,
    /// The database's number at the cut. SWAPDB may have moved it since.
    number: usize,
    from: Rank,
}

impl Counts {
    pub fn needs(&self) -> Needs {
        match self {
            Self { with_field_deadlines: 1.., .. } => Needs::FieldDeadlines,
            Self { streams: 1.., .. } => Needs::Redis7,
            _ => Needs::Plain,
        }
    }

    #[inline]
    fn add(&mut self, entry: &Entry, sign: isize) {
        let add = |count: &mut usize, applies: bool| {
            *count = count.wrapping_add_signed(sign * isize::from(applies))
        };
        add(&mut self.keys, true);
        add(&mut self.with_deadline, entry.deadline().is_some());
        add(&mut self.with_field_deadlines, entry.needs() == Needs::FieldDeadlines);
        add(&mut self.streams, entry.needs() == Needs::Redis7);
    }
}

impl std::iter::Sum for Counts {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |a, b| Self {
            keys: a.keys + b.keys,
            with_deadline: a.with_deadline + b.with_deadline,
            with_field_deadlines: a.with_field_deadlines + b.with_field_deadlines,
            streams: a.streams + b.streams,
        })
    }
}

/// The earliest deadline of the key or of one of its fields.
#[inline]
pub fn next_due(entry: &Entry) -> Option<u64> {
    if entry.needs() != Needs::FieldDeadlines {
        return entry.deadline();
    }
    let ValueRef::Hash(hash) = entry.value() else { return entry.deadline() };
    entry.deadline().into_iter().chain(hash.next_deadline()).min()
}

/// Gives a running snapshot the entry as it was at the cut, before it changes.
#[inline]
fn preserve(owed: Option<&Owed>, mark: bool, entry: &mut Entry) {
    if let Some(owed) = owed.filter(|_| entry.mark() != mark) {
        owed.capture.save(owed.number, std::iter::once(&*entry));
        entry.set_mark(mark);
    }
}

impl Db {
    #[inline]
    pub fn table(&self) -> &Table<Entry> {
        &self.table
    }

    pub fn counts(&self) -> Counts {
        self.counts
    }

    pub(super) fn reserve(&mut self, keys: usize) {
        self.table.reserve(keys);
    }

    /// For changes to its usage alone.
    #[inline]
    pub(super) fn find(&mut self, hash: u64, key: &[u8]) -> Option<&mut Entry> {
        self.table.find_mut(hash, |entry| entry.key() == key)
    }

    /// For changes to the value, which [`Self::settle`] must follow.
    #[inline]
    pub(super) fn find_to_change(&mut self, hash: u64, key: &[u8]) -> Option<&mut Entry> {
        let entry = self.table.find_mut(hash, |entry| entry.key() == key)?;
        preserve(self.owed.as_ref(), self.mark, entry);
        Some(entry)
    }

    /// Replaces a live string with one of the same length, which allocates nothing.
    #[inline]
    pub(super) fn overwrite(&mut self, hash: u64, key: &[u8], string: &[u8]) -> Option<&mut Entry> {
        let entry = self.find_to_change(hash, key).filter(|entry| entry.deadline().is_none())?;
        entry.overwrite(string).then_some(entry)
    }

    /// Adds the entry or replaces its key's. Says whether the key is new.
    pub(super) fn insert(&mut self, hash: u64, mut entry: Entry) -> bool {
        entry.set_mark(self.mark);
        entry.set_needs(Needs::of(entry.value()));
        self.counts.add(&entry, 1);
        let due = next_due(&entry);
        let old = match self.find_to_change(hash, entry.key()) {
            Some(slot) => Some(std::mem::replace(slot, entry)),
            None => {
                self.table.insert(hash, entry);
                None
            }
        };
        self.set_alarm(hash, old.as_ref().and_then(next_due), due);
        let Some(old) = old else { return true };
        self.counts.add(&old, -1);
        reclaim::entry(old);
        false
    }

    /// Does all of a load's insert that reads the entry, while that is in the cache. [`Self::place_counted`] follows.
    #[inline]
    pub(super) fn count_in(&mut self, hash: u64, entry: &mut Entry) {
        entry.set_needs(Needs::of(entry.value()));
        self.counts.add(entry, 1);
        self.alarms.extend(next_due(entry).map(|due| Reverse((due, self.table.rank(hash)))));
    }

    /// Takes the entries with their hashes. False if a key is there already.
    pub(super) fn place_counted(&mut self, entries: &mut Vec<(u64, Entry)>) -> bool {
        const PREFETCHED: usize = 12;
        let mut entries = entries.drain(..);
        while let Some((hash, entry)) = entries.next() {
            entries.as_slice().get(PREFETCHED).inspect(|(hash, _)| self.table.prefetch(*hash));
            if self.table.find(hash, |found| found.key() == entry.key()).is_some() {
                return false;
            }
            self.table.insert(hash, entry);
        }
        true
    }

    pub(super) fn remove(&mut self, hash: u64, is_match: impl FnMut(&Entry) -> bool) -> Option<Entry> {
        let mut entry = self.table.remove(hash, is_match)?;
        preserve(self.owed.as_ref(), self.mark, &mut entry);
        self.counts.add(&entry, -1);
        Some(entry)
    }

    pub(super) fn set_deadline(&mut self, hash: u64, key: &[u8], deadline: Option<u64>) {
        let Some(entry) = self.find_to_change(hash, key) else { return };
        let old = entry.deadline();
        entry.set_deadline(deadline);
        self.counts.with_deadline += usize::from(deadline.is_some());
        self.counts.with_deadline -= usize::from(old.is_some());
        self.set_alarm(hash, old, deadline);
    }

    /// Catches up with a changed value: recounts it, sets an alarm for its fields if they are due before
    /// `was_due`, and removes and returns it if it is an empty collection.
    pub(super) fn settle(&mut self, hash: u64, was_due: Option<u64>) -> Option<Entry> {
        let is_miscounted = |entry: &Entry| entry.needs() != Needs::of(entry.value());
        while let Some(entry) = self.table.find_mut(hash, is_miscounted) {
            self.counts.add(entry, -1);
            entry.set_needs(Needs::of(entry.value()));
            self.counts.add(entry, 1);
        }
        if self.counts.with_field_deadlines > 0 {
            let due = self.table.ranked(self.table.rank(hash)).filter_map(next_due).min();
            self.set_alarm(hash, was_due, due);
        }
        self.remove(hash, |entry| entry.value().is_exhausted())
    }

    fn set_alarm(&mut self, hash: u64, was_due: Option<u64>, due: Option<u64>) {
        let Some(due) = due.filter(|due| was_due.is_none_or(|was_due| *due < was_due)) else { return };
        self.alarms.push(Reverse((due, self.table.rank(hash))));
        // Stale alarms pile up where keys are deleted early. A rebuild reads the whole table, so it waits
        // until they are a fair share of it.
        let wanted = self.counts.with_deadline + self.counts.with_field_deadlines;
        if self.alarms.len() > 2 * wanted + self.table.len() / 4 + 16 {
            let alarm = |(rank, entry)| Some(Reverse((next_due(entry)?, rank)));
            self.alarms = self.table.iter_ranked().filter_map(alarm).collect();
        }
    }

    /// False when no deadline lies before `before_ms`, which spares most lookups a look at their own.
    #[inline]
    pub(super) fn may_be_due(&self, before_ms: u64) -> bool {
        self.alarms.peek().is_some_and(|Reverse((at, _))| *at < before_ms)
    }

    /// The key with the earliest deadline, its own or a field's, if that lies before `before_ms`. It stays
    /// first until it is dealt with.
    pub(super) fn first_due(&mut self, before_ms: u64) -> Option<Vec<u8>> {
        while let Some(&Reverse((at, rank))) = self.alarms.peek().filter(|Reverse((at, _))| *at < before_ms) {
            let due = self.table.ranked(rank).filter_map(|entry| Some((next_due(entry)?, entry)));
            match due.min_by_key(|(due, _)| *due) {
                Some((due, entry)) if due <= at => return Some(entry.key().to_vec()),
                later => {
                    let later = later.map(|(due, _)| Reverse((due, rank)));
                    self.alarms.pop();
                    self.alarms.extend(later);
                }
            }
        }
        None
    }

    /// Drawn through the alarms, so it is quick however few keys have a deadline.
    pub(super) fn random_with_deadline(&self) -> Option<&Entry> {
        if self.counts.with_deadline == 0 {
            return None;
        }
        let (before, after) = self.alarms.as_slice().split_at(fastrand::usize(..=self.alarms.len()));
        let mut entries = after.iter().chain(before).flat_map(|Reverse((_, rank))| self.table.ranked(*rank));
        entries.find(|entry| entry.deadline().is_some())
    }

    /// From now on, every entry that is here is owed to `capture`.
    pub(super) fn cut(&mut self, capture: &Arc<Capture>, number: usize) {
        if !self.table.is_empty() {
            self.mark = !self.mark;
            self.owed = Some(Owed { capture: capture.clone(), number, from: 0 });
        }
    }

    pub(super) fn owes_snapshot(&self) -> bool {
        self.owed.is_some()
    }

    /// Gives the snapshot the next page of what it is owed.
    pub(super) fn scan_page(&mut self) {
        let Some(owed) = &mut self.owed else { return };
        let mark = self.mark;
        let (page, next) = self.table.page(owed.from, SCAN_PAGE);
        page.clone().for_each(Entry::prefetch);
        owed.capture.save(owed.number, page.filter(|entry| entry.mark() != mark));
        self.table.page_mut(owed.from, SCAN_PAGE).0.for_each(|entry| entry.set_mark(mark));
        match next {
            Some(next) => owed.from = next,
            None => self.owed = None,
        }
    }
}
