//! What spans all shards, and so needs the keyspace to itself.

use std::sync::Arc;

use super::keys::is_gone;
use super::shard::{SHARDS, in_random_order};
use super::{Capture, Counts, Dataset, Db, Entry, Keys};
use crate::table::{Rank, hash};

/// How many fields of one hash active expiry removes in one step.
const FIELDS_PER_STEP: usize = 256;

impl Keys<'_> {
    /// One past the highest database that may hold keys.
    pub fn dbs_in_use(&mut self) -> usize {
        (0..SHARDS).map(|shard| self.shards.shard(shard).dbs().len()).max().unwrap_or(0)
    }

    pub fn counts(&mut self, db: usize) -> Counts {
        (0..SHARDS).filter_map(|shard| self.shards.shard(shard).dbs().get(db).map(Db::counts)).sum()
    }

    /// Visits about `count` live keys of the selected database, and returns the cursor to go on from, or 0.
    /// A key that stays throughout is visited exactly once.
    pub fn scan(&mut self, cursor: u64, count: usize, mut visit: impl FnMut(&Entry)) -> u64 {
        let horizon = self.horizon_ms();
        let (mut from, mut left) = (cursor as Rank, count);
        for shard in (cursor >> Rank::BITS) as usize..SHARDS {
            let cursor_at = |rank: Rank| (shard as u64) << Rank::BITS | u64::from(rank);
            let Some(db) = self.shards.shard(shard).dbs().get(self.db).filter(|db| !db.table().is_empty())
            else {
                from = 0;
                continue;
            };
            if left == 0 {
                return cursor_at(0);
            }
            let (page, next) = db.table().page(std::mem::take(&mut from), left);
            left = left.saturating_sub(page.clone().count());
            page.filter(|entry| !is_gone(entry, horizon)).for_each(&mut visit);
            if let Some(next) = next {
                return cursor_at(next);
            }
        }
        0
    }

    /// Visits every entry of a database, expired or not.
    pub fn visit_all(&mut self, db: usize, mut visit: impl FnMut(&Entry)) {
        (0..SHARDS).for_each(|shard| self.shards.shard(shard).db_mut(db).table().iter().for_each(&mut visit));
    }

    /// An entry of the selected database, drawn nearly evenly. It may have expired.
    pub fn random_entry(&mut self) -> Option<&Entry> {
        let db = self.db;
        let shard =
            in_random_order().find(|&shard| !self.shards.shard(shard).db_mut(db).table().is_empty())?;
        self.shards.shard(shard).db_mut(db).table().random()
    }

    /// Empties a database. Its memory is freed in the background.
    pub fn flush(&mut self, db: usize) {
        self.journal.wrote_everywhere = true;
        (0..SHARDS).for_each(|shard| self.shards.shard(shard).flush(db));
    }

    pub fn swap_dbs(&mut self, a: usize, b: usize) {
        self.journal.wrote_everywhere = true;
        (0..SHARDS).for_each(|shard| self.shards.shard(shard).swap(a, b));
    }

    /// Puts `dataset` in place of all data.
    pub fn replace_all(&mut self, dataset: Dataset) {
        self.journal.wrote_everywhere = true;
        dataset.shards.into_iter().enumerate().for_each(|(index, new)| self.shards.shard(index).replace(new));
    }

    /// Starts a snapshot of this very moment. The one before it must have been scanned to its end.
    pub fn cut(&mut self, capture: &Arc<Capture>) {
        (0..SHARDS).for_each(|shard| self.shards.shard(shard).cut(capture));
    }

    /// Expires one key of a shard, or some fields of one. False when nothing there is due.
    pub fn expire_next(&mut self, shard: usize) -> bool {
        let (horizon, shard) = (self.horizon_ms(), self.shards.shard(shard));
        let due = (0..shard.dbs().len()).find_map(|db| Some((db, shard.db_mut(db).first_due(horizon)?)));
        let Some((db, key)) = due else { return false };
        let selected = std::mem::replace(&mut self.db, db);
        self.expire(hash(&key), &key, FIELDS_PER_STEP);
        self.db = selected;
        true
    }
}
