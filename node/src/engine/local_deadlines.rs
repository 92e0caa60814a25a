//! The keys that a writable replica's own clients left with a deadline. No primary will remove those.

use std::collections::BTreeSet;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::Context;
use crate::keyspace::Entry;

/// A database and a key.
type Name = (usize, Vec<u8>);

#[derive(Default)]
pub struct LocalDeadlines(Mutex<State>);

#[derive(Default)]
struct State {
    by_name: HashMap<Name, u64>,
    by_time: BTreeSet<(u64, Name)>,
}

impl LocalDeadlines {
    fn set(&self, name: Name, deadline_ms: Option<u64>) {
        let State { by_name, by_time } = &mut *self.0.lock();
        if let Some(old) = by_name.remove(&name) {
            by_time.remove(&(old, name.clone()));
        }
        if let Some(deadline_ms) = deadline_ms {
            by_name.insert(name.clone(), deadline_ms);
            by_time.insert((deadline_ms, name));
        }
    }

    fn take_due(&self, now_ms: u64) -> Option<Name> {
        let State { by_name, by_time } = &mut *self.0.lock();
        by_time.first().filter(|(deadline_ms, _)| *deadline_ms < now_ms)?;
        let (_, name) = by_time.pop_first()?;
        by_name.remove(&name);
        Some(name)
    }
}

impl Context<'_> {
    #[cold]
    pub(super) fn note_local_deadline(&mut self, key: &[u8]) {
        // A key that was given a deadline in the past looks missing already.
        let deadline_ms = self.keys.peek(key).map_or(Some(0), Entry::deadline);
        self.node.local_deadlines.set((self.keys.db(), key.into()), deadline_ms);
    }

    /// Deals with one such key that is due. False when there is none. It needs the keyspace to itself.
    pub fn expire_next_local(&mut self) -> bool {
        let Some((db, key)) = self.node.local_deadlines.take_due(self.keys.now_ms()) else { return false };
        self.keys.select(db);
        // The primary may have written the key since.
        if self.keys.peek(&key).is_none() {
            self.keys.remove(&key);
        }
        true
    }
}
