//! The unit of locking: the keys of all databases whose hashes agree in their low bits.

use std::sync::Arc;

use super::{Capture, Db, reclaim};

pub const SHARDS: usize = 256;

#[inline]
pub fn shard_of(hash: u64) -> usize {
    hash as usize % SHARDS
}

/// An odd stride visits every shard, and favours none that follows a run of empty ones.
pub fn in_random_order() -> impl Iterator<Item = usize> {
    let (start, stride) = (fastrand::usize(..SHARDS), fastrand::usize(..SHARDS) | 1);
    (0..SHARDS).map(move |step| (start + step * stride) % SHARDS)
}

#[derive(Default)]
pub struct Shard {
    /// By number, and only as far as they have been used.
    dbs: Vec<Db>,
    /// Flushed databases that a running snapshot has yet to write.
    retired: Vec<Db>,
}

impl Shard {
    pub fn dbs(&self) -> &[Db] {
        &self.dbs
    }

    #[inline]
    pub(super) fn db_mut(&mut self, number: usize) -> &mut Db {
        if number >= self.dbs.len() {
            // Most nodes use one database, and spare room in every shard would count towards `maxmemory`.
            self.dbs.reserve_exact(number + 1 - self.dbs.len());
            self.dbs.resize_with(number + 1, Db::default);
        }
        &mut self.dbs[number]
    }

    pub(super) fn flush(&mut self, number: usize) {
        let Some(db) = self.dbs.get_mut(number).filter(|db| !db.table().is_empty()) else { return };
        let db = std::mem::take(db);
        if db.owes_snapshot() { self.retired.push(db) } else { reclaim::later(db) }
    }

    pub(super) fn replace(&mut self, new: Shard) {
        (0..self.dbs.len()).for_each(|number| self.flush(number));
        self.dbs = new.dbs;
    }

    pub(super) fn swap(&mut self, a: usize, b: usize) {
        self.db_mut(a.max(b));
        self.dbs.swap(a, b);
    }

    pub(super) fn cut(&mut self, capture: &Arc<Capture>) {
        self.dbs.iter_mut().enumerate().for_each(|(number, db)| db.cut(capture, number));
    }

    /// Gives the running snapshot one more page. False when this shard owes it nothing more.
    pub(super) fn scan_page(&mut self) -> bool {
        if let Some(db) = self.retired.last_mut() {
            db.scan_page();
            if !db.owes_snapshot() {
                reclaim::later(self.retired.pop());
            }
            return true;
        }
        self.dbs.iter_mut().find(|db| db.owes_snapshot()).map(Db::scan_page).is_some()
    }
}
