//! The clients that may hold each key in their caches.

use smallvec::SmallVec;

use crate::table::{PartedTable, hash};

/// In ascending order. Some may have gone since.
type Ids = SmallVec<[u64; 2]>;

#[derive(Default)]
pub struct Readers {
    by_key: PartedTable<Box<(Box<[u8]>, Ids)>>,
    items: usize,
}

impl Readers {
    pub fn keys(&self) -> usize {
        self.by_key.len()
    }

    pub fn items(&self) -> usize {
        self.items
    }

    pub fn add(&mut self, key: &[u8], id: u64, is_present: impl Fn(u64) -> bool) {
        let hash = hash(key);
        let ids = match self.by_key.find_mut(hash, |item| *item.0 == *key) {
            Some(item) => &mut item.1,
            None => &mut self.by_key.insert(hash, Box::new((key.into(), Ids::new()))).1,
        };
        if ids.binary_search(&id).is_ok() {
            return;
        }
        self.items -= ids.len();
        // A key that never changes would else keep every client that ever read it.
        if ids.len() == ids.capacity() {
            ids.retain(|id| is_present(*id));
        }
        ids.insert(ids.partition_point(|other| *other < id), id);
        self.items += ids.len();
    }

    pub fn take(&mut self, key: &[u8]) -> Ids {
        let ids =
            self.by_key.remove(hash(key), |item| *item.0 == *key).map(|item| item.1).unwrap_or_default();
        self.items -= ids.len();
        ids
    }

    pub fn take_any(&mut self) -> Option<(Box<[u8]>, Ids)> {
        let key = self.by_key.random()?.0.clone();
        let ids = self.take(&key);
        Some((key, ids))
    }
}
