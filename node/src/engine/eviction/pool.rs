//! Picks the keys to evict, from samples.

use crate::config::Config;
use crate::config::MaxmemoryPolicy::{
    AllKeysLfu, AllKeysLru, AllKeysRandom, NoEviction, VolatileLfu, VolatileLru, VolatileRandom, VolatileTtl,
};
use crate::keyspace::recency::Counting;
use crate::keyspace::{Entry, Keys};

const KEPT_CANDIDATES: usize = 16;

/// The best candidates so far, the very best last. One that loses a round still beats most later samples.
#[derive(Default)]
pub struct Pool(Vec<(u64, usize, Vec<u8>)>);

/// The higher, the sooner the key goes.
fn dispensability(entry: &Entry, config: &Config, now_ms: u64) -> u64 {
    let usage = entry.usage();
    match config.maxmemory_policy {
        AllKeysLru | VolatileLru => usage.idle_seconds(now_ms),
        AllKeysLfu | VolatileLfu => {
            u64::from(!usage.count(Counting::of(config), now_ms)) << 32 | usage.idle_seconds(now_ms)
        }
        VolatileTtl => entry.deadline().map_or(0, |deadline| !deadline),
        AllKeysRandom | VolatileRandom | NoEviction => 0,
    }
}

impl Pool {
    /// A database and a key. `None` when the policy has nothing left to evict.
    pub fn pick(&mut self, keys: &mut Keys<'_>, config: &Config) -> Option<(usize, Vec<u8>)> {
        let (policy, now_ms) = (config.maxmemory_policy, keys.now_ms());
        let needs_deadline = matches!(policy, VolatileLru | VolatileLfu | VolatileRandom | VolatileTtl);
        let is_random = matches!(policy, AllKeysRandom | VolatileRandom);
        for _ in 0..if is_random { 1 } else { config.maxmemory_samples } {
            let (db, entry) = keys.sample(needs_deadline)?;
            self.offer(dispensability(entry, config, now_ms), db, entry.key());
        }
        self.0.pop().map(|(_, db, key)| (db, key))
    }

    fn offer(&mut self, score: u64, db: usize, key: &[u8]) {
        let place = self.0.partition_point(|(other, ..)| *other < score);
        let is_full = self.0.len() == KEPT_CANDIDATES;
        if (is_full && place == 0)
            || self.0.iter().any(|(_, other_db, other)| *other_db == db && other == key)
        {
            return;
        }
        self.0.insert(place, (score, db, key.to_vec()));
        if is_full {
            self.0.remove(0);
        }
    }
}
