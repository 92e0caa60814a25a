//! A keyspace under construction, which nobody else can see yet.

use super::Entry;
use super::recency::Usage;
use super::shard::{SHARDS, Shard, shard_of};
use crate::clock::unix_ms;
use crate::table::hash;

/// A file may claim any number of keys. Room is made for them once one in this many has arrived.
const CLAIM_PER_ARRIVED_KEY: usize = 16;
/// Keys come in no order of shards. Placed one by one, each would miss the cache and the TLB.
const BATCH_KEYS: usize = 512;

#[derive(Debug, thiserror::Error)]
#[error("the data is damaged: a key of database {0} is there twice")]
pub struct DuplicateKey(usize);

pub struct Dataset {
    pub(super) shards: Vec<Shard>,
    /// By shard, with their hashes. All belong to the database `db`.
    arriving: Vec<Vec<(u64, Entry)>>,
    db: usize,
    usage: Usage,
    /// A database, and how many of its keys each shard is to expect.
    claim: Option<(usize, usize)>,
}

impl Default for Dataset {
    fn default() -> Self {
        let shards = std::iter::repeat_with(Shard::default).take(SHARDS).collect();
        let arriving = std::iter::repeat_with(Vec::new).take(SHARDS).collect();
        Self { shards, arriving, db: 0, usage: Usage::first(unix_ms()), claim: None }
    }
}

impl Dataset {
    pub fn expect(&mut self, db: usize, keys: u64) {
        let each = usize::try_from(keys).unwrap_or(usize::MAX) / SHARDS;
        // Shards fill unevenly, by a few percent.
        self.claim = Some((db, each + each / 16));
    }

    /// The entry takes its place later, with others of its shard.
    #[inline]
    pub fn insert(&mut self, db: usize, mut entry: Entry) -> Result<(), DuplicateKey> {
        if db != self.db {
            self.finish()?;
            self.db = db;
        }
        let hash = hash(entry.key());
        let shard = shard_of(hash);
        *entry.usage_mut() = self.usage;
        self.shards[shard].db_mut(db).count_in(hash, &mut entry);
        self.arriving[shard].push((hash, entry));
        if self.arriving[shard].len() == BATCH_KEYS { self.place(shard) } else { Ok(()) }
    }

    /// Follows the last insert.
    pub fn finish(&mut self) -> Result<(), DuplicateKey> {
        (0..SHARDS).try_for_each(|shard| self.place(shard))
    }

    fn place(&mut self, shard: usize) -> Result<(), DuplicateKey> {
        let arriving = &mut self.arriving[shard];
        if arriving.is_empty() {
            return Ok(());
        }
        let db = self.shards[shard].db_mut(self.db);
        if let Some((number, keys)) = self.claim
            && number == self.db
            && keys <= db.counts().keys * CLAIM_PER_ARRIVED_KEY
        {
            db.reserve(keys);
        }
        db.place_counted(arriving).then_some(()).ok_or(DuplicateKey(self.db))
    }
}
