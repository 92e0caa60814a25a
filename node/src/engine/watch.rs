//! WATCH: which clients want to know that a key has changed.

use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::{Context, Node};

struct Watcher {
    key_existed: bool,
    is_broken: Arc<AtomicBool>,
}

/// By the client's id.
type Watchers = HashMap<u64, Watcher>;

#[derive(Default)]
pub struct Watches {
    by_db: Mutex<HashMap<usize, HashMap<Vec<u8>, Watchers>>>,
    clients: AtomicUsize,
}

impl Watches {
    pub fn clients(&self) -> usize {
        self.clients.load(SeqCst)
    }

    pub fn keys(&self) -> usize {
        self.by_db.lock().values().map(HashMap::len).sum()
    }

    #[inline]
    pub(super) fn touch(&self, db: usize, key: &[u8]) {
        if self.clients() > 0
            && let Some(watchers) = self.by_db.lock().get(&db).and_then(|keys| keys.get(key))
        {
            watchers.values().for_each(|watcher| watcher.is_broken.store(true, SeqCst));
        }
    }

    /// The database has lost all its keys. Any that it has gained are found by [`Watching::is_intact`].
    pub(super) fn touch_db(&self, db: usize) {
        let by_db = self.by_db.lock();
        let watchers = by_db.get(&db).into_iter().flat_map(HashMap::values).flat_map(HashMap::values);
        watchers
            .filter(|watcher| watcher.key_existed)
            .for_each(|watcher| watcher.is_broken.store(true, SeqCst));
    }
}

/// One client's watches, until this is dropped.
pub struct Watching {
    node: Arc<Node>,
    client_id: u64,
    /// The database, the key, and whether it existed.
    keys: Vec<(usize, Vec<u8>, bool)>,
    is_broken: Arc<AtomicBool>,
}

impl Watching {
    fn new(node: &Arc<Node>, client_id: u64) -> Self {
        node.watches.clients.fetch_add(1, SeqCst);
        Self { node: node.clone(), client_id, keys: Vec::new(), is_broken: Arc::default() }
    }

    pub fn keys(&self) -> usize {
        self.keys.len()
    }

    /// Whether no key has changed. A deadline that has passed is a change, even before the key is removed.
    pub fn is_intact(&self, cx: &mut Context<'_>) -> bool {
        let is_as_it_was = |(db, key, existed): &(usize, Vec<u8>, bool)| {
            cx.keys.select(*db);
            cx.keys.peek(key).is_some() == *existed
        };
        let all_as_they_were = self.keys.iter().all(is_as_it_was);
        cx.keys.select(cx.session.db);
        cx.announce_happenings();
        all_as_they_were && !self.is_broken.load(SeqCst)
    }
}

impl Drop for Watching {
    fn drop(&mut self) {
        let mut by_db = self.node.watches.by_db.lock();
        for (db, key, _) in self.keys.drain(..) {
            if let Entry::Occupied(mut watchers) = by_db.entry(db).or_default().entry(key) {
                watchers.get_mut().remove(&self.client_id);
                if watchers.get().is_empty() {
                    watchers.remove();
                }
            }
        }
        self.node.watches.clients.fetch_sub(1, SeqCst);
    }
}

impl Context<'_> {
    pub fn watch(&mut self, key: &[u8]) {
        let key_existed = self.keys.peek(key).is_some();
        // A key that this lookup has expired must not break the new watch.
        self.announce_happenings();
        let (db, client_id) = (self.session.db, self.session.client.id);
        let watching = self.session.watching.get_or_insert_with(|| Watching::new(self.node, client_id));
        let mut by_db = self.node.watches.by_db.lock();
        let watchers = by_db.entry(db).or_default().entry(key.to_vec()).or_default();
        if let Entry::Vacant(place) = watchers.entry(client_id) {
            place.insert(Watcher { key_existed, is_broken: watching.is_broken.clone() });
            watching.keys.push((db, key.to_vec(), key_existed));
        }
    }
}
