//! The entries of a stream, and the counters that outlive them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Block, Entry, StreamId, tree_bytes};

/// What a stream remembers of its past.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct History {
    /// New entries must have a greater ID.
    pub last_id: StreamId,
    /// The greatest ID that was deleted by name. Trimming does not count.
    pub max_deleted_id: StreamId,
    /// How many entries were ever added.
    pub added: u64,
}

/// Which entries a trim keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keep {
    Newest(u64),
    From(StreamId),
}

impl Keep {
    /// Whether the entries up to `id` may go, if that leaves `left` of them.
    fn lets_go(self, id: StreamId, left: usize) -> bool {
        match self {
            Self::Newest(count) => left as u64 >= count,
            Self::From(first_kept) => id < first_kept,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trim {
    pub keep: Keep,
    /// Remove whole blocks only.
    pub approximate: bool,
    /// Stop before the block that would take the number removed above this.
    pub limit: Option<u64>,
}

impl Trim {
    fn stops_before(self, block: &Block, removed: usize) -> bool {
        self.limit.is_some_and(|limit| (removed + block.live()) as u64 > limit)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Entries {
    pub history: History,
    /// By base ID. Each has at least one live entry, and is shared with clones until it changes.
    blocks: BTreeMap<StreamId, Arc<Block>>,
    block_bytes: usize,
    len: usize,
    first_id: StreamId,
}

impl Entries {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The ID of the oldest entry, or zero if there is none.
    pub fn first_id(&self) -> StreamId {
        self.first_id
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        let shared = self.blocks.len() * size_of::<(usize, usize, Block)>();
        self.block_bytes + shared + tree_bytes::<(StreamId, Arc<Block>)>(self.blocks.len())
    }

    pub fn blocks(&self) -> impl ExactSizeIterator<Item = &Block> {
        self.blocks.values().map(Arc::as_ref)
    }

    /// Adds a loaded block. Returns `false` if it does not lie after all the others.
    #[must_use]
    pub fn push_block(&mut self, block: Block) -> bool {
        let is_in_order = self.blocks.last_key_value().is_none_or(|(_, tail)| tail.last() < block.base());
        if is_in_order && block.live() > 0 {
            self.insert_block(block);
        }
        is_in_order
    }

    /// Adds an entry, whose ID must be greater than the last. `fields` are names and values in turn.
    pub fn append<'f>(&mut self, id: StreamId, fields: impl ExactSizeIterator<Item = &'f [u8]> + Clone) {
        debug_assert!(id > self.history.last_id);
        self.history.last_id = id;
        self.history.added = self.history.added.wrapping_add(1);
        let field_bytes = fields.clone().map(<[u8]>::len).sum();
        if let Some(mut tail) = self.blocks.last_entry() {
            let tail = Arc::make_mut(tail.get_mut());
            tail.forget_deleted_from(id);
            let fits = tail.has_room_for(field_bytes);
            self.block_bytes -= tail.allocated_bytes();
            if fits {
                tail.push(id, fields.clone());
            } else {
                tail.seal();
            }
            self.block_bytes += tail.allocated_bytes();
            if fits {
                self.len += 1;
                return;
            }
        }
        self.insert_block(Block::new(id, fields, !self.is_empty()));
    }

    pub fn get(&self, id: StreamId) -> Option<Entry<'_>> {
        self.range(id, id).next()
    }

    /// The entries from `start` to `end`, both included, oldest first.
    pub fn range(&self, start: StreamId, end: StreamId) -> impl Iterator<Item = Entry<'_>> {
        let first = self.blocks.range(..=start).next_back().map_or(start, |(base, _)| *base);
        let entries = self.blocks.range(first..).flat_map(|(_, block)| block.entries());
        entries.skip_while(move |entry| entry.id < start).take_while(move |entry| entry.id <= end)
    }

    /// The entries with a greater ID, oldest first. A reader that has seen them all costs no search.
    pub fn after(&self, id: StreamId) -> impl Iterator<Item = Entry<'_>> {
        let start = id.successor().filter(|start| *start <= self.history.last_id);
        start.into_iter().flat_map(|start| self.range(start, StreamId::MAX))
    }

    /// The entries from `start` to `end`, both included, newest first.
    pub fn range_reversed(&self, start: StreamId, end: StreamId) -> impl Iterator<Item = Entry<'_>> {
        let blocks = self.blocks.range(..=end).rev();
        let entries = blocks.flat_map(|(_, block)| block.entries().collect::<Vec<_>>().into_iter().rev());
        entries.skip_while(move |entry| entry.id > end).take_while(move |entry| entry.id >= start)
    }

    pub fn first(&self) -> Option<Entry<'_>> {
        self.blocks.first_key_value()?.1.entries().next()
    }

    pub fn last(&self) -> Option<Entry<'_>> {
        self.blocks.last_key_value()?.1.entries().last()
    }

    pub fn delete(&mut self, id: StreamId) -> bool {
        let Some((&base, block)) = self.blocks.range_mut(..=id).next_back() else { return false };
        if !Arc::make_mut(block).delete(id) {
            return false;
        }
        self.len -= 1;
        if block.live() == 0 {
            self.remove_block(base);
        }
        self.history.max_deleted_id = self.history.max_deleted_id.max(id);
        if id == self.first_id {
            self.find_first_id();
        }
        true
    }

    /// Removes old entries and returns how many.
    pub fn trim(&mut self, trim: Trim) -> usize {
        let len_before = self.len;
        while let Some((&base, block)) = self.blocks.iter_mut().next() {
            if trim.stops_before(block, len_before - self.len) {
                break;
            }
            let goes_whole = trim.keep.lets_go(block.last(), self.len - block.live());
            if !goes_whole && !trim.approximate {
                Arc::make_mut(block).delete_while(|id| {
                    let goes = trim.keep.lets_go(id, self.len - 1);
                    self.len -= usize::from(goes);
                    goes
                });
            }
            if !goes_whole && block.live() > 0 {
                break;
            }
            self.remove_block(base);
        }
        if self.len < len_before {
            self.find_first_id();
        }
        len_before - self.len
    }

    /// The entries that [`Self::trim`] would remove, if it had to ask `may_go` about each.
    pub fn ids_to_trim(&self, trim: Trim, may_go: impl Fn(StreamId) -> bool) -> Vec<StreamId> {
        let mut ids = Vec::new();
        for block in self.blocks.values() {
            let goes_whole = trim.keep.lets_go(block.last(), self.len - ids.len() - block.live());
            if trim.stops_before(block, ids.len()) || (trim.approximate && !goes_whole) {
                break;
            }
            for entry in block.entries() {
                if trim.keep.lets_go(entry.id, self.len - ids.len() - 1) && may_go(entry.id) {
                    ids.push(entry.id);
                }
            }
            if !goes_whole {
                break;
            }
        }
        ids
    }

    /// Whether an entry with this ID or a greater one may have been deleted.
    pub(super) fn has_gaps_from(&self, id: StreamId) -> bool {
        let deleted = self.history.max_deleted_id;
        !self.is_empty() && deleted != StreamId::ZERO && id <= deleted
    }

    /// How many entries were ever added up to `id`, where the counters are enough to tell.
    pub fn added_up_to(&self, id: StreamId) -> Option<u64> {
        let History { last_id, max_deleted_id, added } = self.history;
        if added == 0 || (self.is_empty() && id <= last_id) {
            return Some(added);
        }
        if id != StreamId::ZERO && id < max_deleted_id {
            return None;
        }
        if id >= last_id {
            return (id == last_id).then_some(added);
        }
        let is_unbroken = max_deleted_id == StreamId::ZERO || max_deleted_id < self.first_id;
        let trimmed = added.saturating_sub(self.len as u64);
        (is_unbroken && id <= self.first_id).then(|| trimmed + u64::from(id == self.first_id))
    }

    fn insert_block(&mut self, block: Block) {
        let was_empty = self.is_empty();
        self.len += block.live();
        self.block_bytes += block.allocated_bytes();
        self.blocks.insert(block.base(), block.into());
        if was_empty {
            self.find_first_id();
        }
    }

    fn remove_block(&mut self, base: StreamId) {
        if let Some(block) = self.blocks.remove(&base) {
            self.len -= block.live();
            self.block_bytes -= block.allocated_bytes();
        }
    }

    fn find_first_id(&mut self) {
        self.first_id = self.first().map_or(StreamId::ZERO, |entry| entry.id);
    }
}
