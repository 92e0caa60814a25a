//! Draws keys at random, for estimates and for eviction. It needs the keyspace to itself.

use super::shard::{SHARDS, in_random_order};
use super::{Db, Entry, Keys, Locked};

impl Keys<'_> {
    /// Whether the command has the keyspace to itself.
    pub fn holds_all(&self) -> bool {
        matches!(self.shards, Locked::All(_))
    }

    /// An entry of any database, drawn nearly evenly, with the number of that database.
    pub fn sample(&mut self, needs_deadline: bool) -> Option<(usize, &Entry)> {
        let weight = |db: &Db| if needs_deadline { db.counts().with_deadline } else { db.counts().keys };
        let weighed = |shard| (shard, self.shards.shard(shard).dbs().iter().map(weight).sum::<usize>());
        let (shard, total) = in_random_order().map(weighed).find(|(_, total)| *total > 0)?;
        let (drawn, mut passed) = (fastrand::usize(..total), 0);
        let (number, db) = self.shards.shard(shard).dbs().iter().enumerate().find(|(_, db)| {
            passed += weight(db);
            drawn < passed
        })?;
        Some((number, if needs_deadline { db.random_with_deadline() } else { db.table().random() }?))
    }

    /// About how long a database's keys with a deadline have left, on average.
    pub fn sampled_ttl_ms(&mut self, db: usize) -> u64 {
        let now_ms = self.now_ms();
        let draw = |shard| self.shards.shard(shard).dbs().get(db)?.random_with_deadline()?.deadline();
        let left: Vec<u128> =
            (0..SHARDS).filter_map(draw).map(|at| at.saturating_sub(now_ms).into()).collect();
        (left.iter().sum::<u128>() / left.len().max(1) as u128) as u64
    }
}
