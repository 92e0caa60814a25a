//! A keyspace under construction, which nobody else can see yet.

use super::Entry;
use super::recency::Usage;
use super::shard::{SHARDS, Shard, shard_of};
use crate::clock::unix_ms;
use crate::table::hash;

/// A file may claim any number of keys. Room is made for at most this many before they arrive.
const MAX_RESERVED_KEYS: usize = 1 << 23;

pub struct Dataset {
    pub(super) shards: Vec<Shard>,
    usage: Usage,
    reservable: usize,
}

impl Default for Dataset {
    fn default() -> Self {
        let shards = std::iter::repeat_with(Shard::default).take(SHARDS).collect();
        Self { shards, usage: Usage::first(unix_ms()), reservable: MAX_RESERVED_KEYS }
    }
}

impl Dataset {
    pub fn reserve(&mut self, db: usize, keys: u64) {
        let keys = keys.min(self.reservable as u64) as usize;
        self.reservable -= keys;
        // Shards fill unevenly, by a few percent.
        let each = (keys + keys / 16) / SHARDS;
        self.shards.iter_mut().for_each(|shard| shard.db_mut(db).reserve(each));
    }

    /// False if the key was there already.
    pub fn insert(&mut self, db: usize, mut entry: Entry) -> bool {
        let hash = hash(entry.key());
        entry.notes_mut().usage = self.usage;
        self.shards[shard_of(hash)].db_mut(db).insert(hash, entry)
    }
}
