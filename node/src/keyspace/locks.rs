//! Who may touch which shards.
//!
//! Everyone passes one gate. Those who share it lock the shards of their keys, in order. Whoever has it alone
//! needs no further lock, which is how transactions and scripts run, and everything on a single worker.

use std::time::Duration;

use parking_lot::{Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard};
use smallvec::SmallVec;

use super::shard::{SHARDS, Shard, shard_of};
use crate::table::hash;

const UNNAMED_KEY: &str = "a command's row names its keys, or is EXCLUSIVE";

type Shards = [Mutex<Shard>; SHARDS];

pub struct Keyspace {
    gate: RwLock<Box<Shards>>,
}

impl Default for Keyspace {
    fn default() -> Self {
        Self { gate: RwLock::new(Box::new(std::array::from_fn(|_| Mutex::default()))) }
    }
}

impl Keyspace {
    pub fn exclusive(&self) -> Access<'_> {
        Access::Exclusive(self.gate.write())
    }

    /// `None` if the gate stayed shut for all of `patience`.
    pub fn try_enter(&self, exclusive: bool, patience: Duration) -> Option<Access<'_>> {
        match exclusive {
            true => self.gate.try_write_for(patience).map(Access::Exclusive),
            false => self.gate.try_read_for(patience).map(Access::Shared),
        }
    }

    /// Does `work` with the keyspace to itself. Other tasks of the thread run while it waits.
    pub async fn alone<T>(&self, work: impl FnOnce(&mut Access<'_>) -> T) -> T {
        loop {
            if let Some(mut access) = self.try_enter(true, Duration::from_millis(5)) {
                return work(&mut access);
            }
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    }

    /// Gives the running snapshot one more page of a shard. False when the shard owes it nothing more.
    pub fn scan_page(&self, shard: usize) -> bool {
        let gate = self.gate.read();
        let mut shard = gate[shard].lock();
        let more = shard.scan_page();
        // The scanner is back at once, and would starve a waiting command.
        MutexGuard::unlock_fair(shard);
        more
    }
}

pub enum Access<'a> {
    Exclusive(RwLockWriteGuard<'a, Box<Shards>>),
    Shared(RwLockReadGuard<'a, Box<Shards>>),
}

impl Access<'_> {
    pub fn is_exclusive(&self) -> bool {
        matches!(self, Self::Exclusive(_))
    }

    /// All shards if the access is exclusive, else those of `keys`.
    #[inline]
    pub fn lock<'k, K: IntoIterator<Item = &'k [u8]>>(&mut self, keys: impl FnOnce() -> K) -> Locked<'_> {
        match self {
            Self::Exclusive(shards) => Locked::All(shards),
            Self::Shared(shards) => {
                let mut wanted: SmallVec<[usize; 8]> =
                    keys().into_iter().map(|key| shard_of(hash(key))).collect();
                if let [index] = wanted[..] {
                    return Locked::One(index, shards[index].lock());
                }
                wanted.sort_unstable();
                wanted.dedup();
                Locked::Some(wanted.into_iter().map(|index| (index, shards[index].lock())).collect())
            }
        }
    }

    /// All shards. The access must be exclusive.
    pub fn all(&mut self) -> Locked<'_> {
        debug_assert!(self.is_exclusive());
        self.lock(|| None)
    }

    /// Brings the entries of a batch's keys into the cache, with all their misses in flight at once.
    pub fn prefetch(&mut self, db: usize, hashes: &[u64]) {
        for &hash in hashes {
            self.visit(hash, |shard| shard.db_mut(db).table().prefetch(hash));
        }
        for &hash in hashes {
            self.visit(hash, |shard| {
                if let Some(entry) = shard.db_mut(db).table().find(hash, |_| true) {
                    entry.prefetch();
                }
            });
        }
    }

    /// Skips a shard that is busy: a prefetch is not worth a wait.
    #[inline]
    fn visit(&mut self, hash: u64, visit: impl FnOnce(&mut Shard)) {
        match self {
            Self::Exclusive(shards) => visit(shards[shard_of(hash)].get_mut()),
            Self::Shared(shards) => {
                if let Some(mut shard) = shards[shard_of(hash)].try_lock() {
                    visit(&mut shard);
                }
            }
        }
    }
}

/// The shards that one command holds.
pub enum Locked<'a> {
    All(&'a mut Shards),
    /// What most commands need, without an allocation.
    One(usize, MutexGuard<'a, Shard>),
    /// In the order of their indexes.
    Some(Vec<(usize, MutexGuard<'a, Shard>)>),
}

impl Locked<'_> {
    pub fn none() -> Self {
        Self::Some(Vec::new())
    }

    #[inline]
    pub(super) fn shard(&mut self, index: usize) -> &mut Shard {
        match self {
            Self::All(shards) => shards[index].get_mut(),
            Self::One(held, guard) => {
                assert!(*held == index, "{UNNAMED_KEY}");
                guard
            }
            Self::Some(guards) => {
                let found = guards.binary_search_by_key(&index, |(index, _)| *index);
                &mut guards[found.expect(UNNAMED_KEY)].1
            }
        }
    }

    /// The shards of these ascending, distinct indexes, all at once.
    pub(super) fn shards(&mut self, indexes: &[usize]) -> Vec<&Shard> {
        match self {
            Self::All(shards) => {
                let (mut rest, mut passed) = (shards.iter_mut(), 0);
                let mut next = |index| rest.nth(index - std::mem::replace(&mut passed, index + 1));
                indexes.iter().filter_map(|&index| next(index)).map(|shard| &*shard.get_mut()).collect()
            }
            Self::One(_, guard) => vec![guard],
            Self::Some(guards) => {
                let wanted = guards.iter().filter(|(index, _)| indexes.binary_search(index).is_ok());
                wanted.map(|(_, guard)| &**guard).collect()
            }
        }
    }
}
