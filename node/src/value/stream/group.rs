//! A consumer group: how far it has read, and which entries each consumer still owes an answer for.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::{Entries, StreamId, tree_bytes};

/// How far a group has read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cursor {
    pub last_id: StreamId,
    /// How many entries the stream had had up to `last_id`. Deletions can make that unknowable.
    pub entries_read: Option<u64>,
}

impl Cursor {
    /// Moves on to `id`, the next entry.
    pub fn advance(&mut self, id: StreamId, entries: &Entries) {
        let skips_nothing = self.last_id >= entries.first_id() && !entries.has_gaps_from(self.last_id);
        self.entries_read = match self.entries_read {
            Some(read) if skips_nothing => Some(read.wrapping_add(1)),
            _ => entries.added_up_to(id),
        };
        self.last_id = id;
    }

    /// How many entries are still to be read, if the counters can tell.
    pub fn lag(&self, entries: &Entries) -> Option<i64> {
        let history = entries.history;
        if history.added == 0 || entries.is_empty() {
            return Some(0);
        }
        if self.last_id < entries.first_id() && history.max_deleted_id < entries.first_id() {
            return Some(entries.len() as i64);
        }
        let counted = self.entries_read.filter(|_| !entries.has_gaps_from(self.last_id));
        let read = counted.or_else(|| entries.added_up_to(self.last_id))?;
        Some(history.added.wrapping_sub(read) as i64)
    }
}

/// The last time that an entry was handed out, and how often it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delivery {
    pub at_ms: u64,
    pub count: u64,
}

impl Delivery {
    pub fn idle_ms(self, now_ms: u64) -> u64 {
        now_ms.saturating_sub(self.at_ms)
    }

    /// The delivery after this one. The count stops where XCLAIM could no longer tell it to a replica.
    pub fn again(self, at_ms: u64) -> Self {
        Self { at_ms, count: self.count.saturating_add(1).min(i64::MAX as u64) }
    }
}

/// An entry that was delivered and not acknowledged.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pending {
    pub consumer: Arc<[u8]>,
    pub delivery: Delivery,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Consumer {
    /// When it last tried to read or claim.
    pub seen_ms: u64,
    /// When it last got an entry.
    pub active_ms: Option<u64>,
    pending: BTreeSet<StreamId>,
}

impl Consumer {
    pub fn pending(&self) -> &BTreeSet<StreamId> {
        &self.pending
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Group {
    pub cursor: Cursor,
    /// Each of these is also in the set of the one consumer that it names.
    pending: BTreeMap<StreamId, Pending>,
    consumers: BTreeMap<Arc<[u8]>, Consumer>,
    name_bytes: usize,
}

impl Group {
    pub fn new(cursor: Cursor) -> Self {
        Self { cursor, ..Self::default() }
    }

    pub fn pending(&self) -> &BTreeMap<StreamId, Pending> {
        &self.pending
    }

    pub fn consumers(&self) -> &BTreeMap<Arc<[u8]>, Consumer> {
        &self.consumers
    }

    /// Notes that a consumer tried to read or claim, and, if that is given, when it last got an entry.
    pub fn mark_seen(&mut self, name: &[u8], seen_ms: u64, active_ms: Option<u64>) {
        if let Some(consumer) = self.consumers.get_mut(name) {
            consumer.seen_ms = seen_ms;
            consumer.active_ms = active_ms.or(consumer.active_ms);
        }
    }

    /// Returns `false` if the consumer exists already.
    pub fn add_consumer(&mut self, name: &[u8], seen_ms: u64) -> bool {
        let is_new = !self.consumers.contains_key(name);
        if is_new {
            self.consumers.insert(name.into(), Consumer { seen_ms, ..Consumer::default() });
            self.name_bytes += name.len();
        }
        is_new
    }

    /// Removes a consumer with its pending entries, and returns how many those were.
    pub fn remove_consumer(&mut self, name: &[u8]) -> Option<usize> {
        let consumer = self.consumers.remove(name)?;
        self.name_bytes -= name.len();
        for id in &consumer.pending {
            self.pending.remove(id);
        }
        Some(consumer.pending.len())
    }

    /// Makes an entry pending for `consumer`, who must exist, and for nobody else.
    pub fn assign(&mut self, id: StreamId, consumer: &[u8], delivery: Delivery) {
        let Some((name, _)) = self.consumers.get_key_value(consumer) else { return };
        if let Some(earlier) = self.pending.insert(id, Pending { consumer: Arc::clone(name), delivery }) {
            self.release(id, &earlier);
        }
        if let Some(consumer) = self.consumers.get_mut(consumer) {
            consumer.pending.insert(id);
        }
    }

    /// Returns whether the entry was pending.
    pub fn acknowledge(&mut self, id: StreamId) -> bool {
        self.pending.remove(&id).map(|pending| self.release(id, &pending)).is_some()
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        tree_bytes::<(StreamId, Pending)>(self.pending.len())
            + tree_bytes::<StreamId>(self.pending.len())
            + tree_bytes::<(Arc<[u8]>, Consumer)>(self.consumers.len())
            + self.name_bytes
    }

    fn release(&mut self, id: StreamId, pending: &Pending) {
        if let Some(consumer) = self.consumers.get_mut(&pending.consumer) {
            consumer.pending.remove(&id);
        }
    }
}
