//! Client-side caching: remembers who has read which key, and tells them when it changes.
//!
//! As in Redis, a key is the same key in every database.

mod readers;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use foldhash::HashMap;
use parking_lot::Mutex;
use readers::Readers;

use crate::client::{Client, Clients, Invalidation, Letter, Outbox};
use crate::keyspace::reclaim;
use crate::request::{Args, Signature, flag};

/// How many keys one read may push out of a table that is over `tracking-table-max-keys`.
const MAX_FORGOTTEN_AT_ONCE: usize = 128;

/// Which keys a client hears of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// Those that it has read.
    Read,
    /// Those that it read straight after `CLIENT CACHING YES`.
    OptIn,
    /// Those that it read, unless straight after `CLIENT CACHING NO`.
    OptOut,
    /// All that start with one of its prefixes.
    Broadcast,
}

#[derive(Clone)]
pub struct Options {
    pub scope: Scope,
    pub prefixes: BTreeSet<Vec<u8>>,
    /// The id of the client that is told in its place.
    pub redirect: Option<u64>,
    /// It is not told of its own changes.
    pub no_loop: bool,
}

struct Tracker {
    client: Arc<Client>,
    options: Options,
}

#[derive(Default)]
struct State {
    /// By the client's id.
    trackers: HashMap<u64, Tracker>,
    readers: Readers,
    by_prefix: HashMap<Vec<u8>, BTreeSet<u64>>,
}

pub struct Tracking {
    /// Where redirected invalidations go.
    connections: Arc<Clients>,
    state: Mutex<State>,
    clients: AtomicUsize,
}

impl Tracking {
    pub fn new(connections: Arc<Clients>) -> Self {
        Self { connections, state: Mutex::default(), clients: AtomicUsize::new(0) }
    }

    #[inline]
    pub fn clients(&self) -> usize {
        self.clients.load(SeqCst)
    }

    /// How many keys, readers of keys, and prefixes.
    pub fn sizes(&self) -> [usize; 3] {
        let state = self.state.lock();
        [state.readers.keys(), state.readers.items(), state.by_prefix.len()]
    }

    /// Starts tracking, or changes its options. They hold all the prefixes that the client had before.
    pub fn track(self: &Arc<Self>, client: &Arc<Client>, own: &mut Option<Box<Tracked>>, options: Options) {
        let (client_id, mut state) = (client.id, self.state.lock());
        for prefix in &options.prefixes {
            state.by_prefix.entry(prefix.clone()).or_default().insert(client_id);
        }
        state.trackers.insert(client_id, Tracker { client: client.clone(), options: options.clone() });
        self.clients.store(state.trackers.len(), SeqCst);
        match own {
            Some(tracked) => tracked.options = options,
            None => {
                *own = Some(Box::new(Tracked {
                    tracking: self.clone(),
                    client_id,
                    options,
                    is_exception: false,
                }))
            }
        }
    }

    /// `author` is the id of the client whose command made the change. Expiry and eviction have none.
    #[cold]
    pub fn invalidate(&self, key: &[u8], author: Option<u64>, outbox: &mut Outbox) {
        let State { trackers, readers, by_prefix } = &mut *self.state.lock();
        let listeners =
            by_prefix.iter().filter(|(prefix, _)| key.starts_with(prefix)).flat_map(|(_, ids)| ids);
        for tracker in readers.take(key).iter().chain(listeners).filter_map(|id| trackers.get(id)) {
            if !(tracker.options.no_loop && author == Some(tracker.client.id)) {
                outbox.push(self.letter(tracker, Some(key)));
            }
        }
    }

    pub fn invalidate_all(&self, outbox: &mut Outbox) {
        let mut state = self.state.lock();
        state.forget_readers();
        outbox.extend(state.trackers.values().map(|tracker| self.letter(tracker, None)));
    }

    fn letter(&self, Tracker { client, options }: &Tracker, key: Option<&[u8]>) -> (Arc<Client>, Letter) {
        let letter = Letter::Invalidation(Invalidation {
            keys: key.map(|key| vec![key.to_vec()]),
            is_broadcast: options.scope == Scope::Broadcast,
            is_redirected: options.redirect.is_some(),
        });
        match options.redirect.map(|id| (id, self.connections.get(id))) {
            None => (client.clone(), letter),
            Some((_, Some(other))) => (other, letter),
            Some((id, None)) => (client.clone(), Letter::RedirectBroken(id)),
        }
    }
}

/// A client is tracked until this is dropped.
pub struct Tracked {
    tracking: Arc<Tracking>,
    client_id: u64,
    pub options: Options,
    /// `CLIENT CACHING` has turned the scope's rule around for the next command.
    pub is_exception: bool,
}

impl Tracked {
    /// Notes the keys of a command that has just run, while they are still locked.
    #[cold]
    pub fn remember_reads(&self, command: &Signature, args: Args<'_>, max_keys: usize, outbox: &mut Outbox) {
        let is_wanted = match self.options.scope {
            Scope::Read => true,
            Scope::OptIn => self.is_exception,
            Scope::OptOut => !self.is_exception,
            Scope::Broadcast => false,
        };
        // A script's reads are noted one by one.
        if !is_wanted || !command.is(flag::READ) || command.is(flag::SCRIPTING) {
            return;
        }
        let State { trackers, readers, .. } = &mut *self.tracking.state.lock();
        for key in command.keys.keys(args) {
            readers.add(key, self.client_id, |id| trackers.contains_key(&id));
            let excess = if max_keys == 0 { 0 } else { readers.keys().saturating_sub(max_keys) };
            for (key, ids) in
                std::iter::from_fn(|| readers.take_any()).take(excess.min(MAX_FORGOTTEN_AT_ONCE))
            {
                let holders = ids.iter().filter_map(|id| trackers.get(id));
                outbox.extend(holders.map(|tracker| self.tracking.letter(tracker, Some(&key))));
            }
        }
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        let mut state = self.tracking.state.lock();
        state.trackers.remove(&self.client_id);
        for prefix in &self.options.prefixes {
            if state
                .by_prefix
                .get_mut(prefix)
                .is_some_and(|ids| ids.remove(&self.client_id) && ids.is_empty())
            {
                state.by_prefix.remove(prefix);
            }
        }
        if state.trackers.is_empty() {
            state.forget_readers();
        }
        self.tracking.clients.store(state.trackers.len(), SeqCst);
    }
}

impl State {
    fn forget_readers(&mut self) {
        if self.readers.keys() > 0 {
            reclaim::later(std::mem::take(&mut self.readers));
        }
    }
}
