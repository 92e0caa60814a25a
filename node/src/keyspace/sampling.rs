//! Draws keys at random, for estimates and for eviction. It needs the keyspace to itself.

use super::shard::SHARDS;
use super::{Keys, Locked};

impl Keys<'_> {
    /// Whether the command has the keyspace to itself.
    pub fn holds_all(&self) -> bool {
        matches!(self.shards, Locked::All(_))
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
