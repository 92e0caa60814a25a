//! Client-side caching: remembers who has read which key, and tells them when it changes.
//!
//! As in Redis, a key is the same key in every database.

mod invalidation;
mod readers;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use foldhash::HashMap;
pub use invalidation::Invalidation;
use parking_lot::Mutex;
use readers::Readers;

use crate::engine::{Args, Client, Command, Context, Letter, flag};
use crate::keyspace::reclaim;
use crate::node::Node;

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

#[derive(Default)]
pub struct Tracking {
    state: Mutex<State>,
    clients: AtomicUsize,
}

impl Tracking {
    #[inline]
    pub fn clients(&self) -> usize {
        self.clients.load(SeqCst)
    }

    /// How many keys, readers of keys, and prefixes.
    pub fn sizes(&self) -> [usize; 3] {
        let state = self.state.lock();
        [state.readers.keys(), state.readers.items(), state.by_prefix.len()]
    }
}

/// A client is tracked until this is dropped.
pub struct Tracked {
    node: Arc<Node>,
    client_id: u64,
    pub options: Options,
    /// `CLIENT CACHING` has turned the scope's rule around for the next command.
    pub is_exception: bool,
}

impl Drop for Tracked {
    fn drop(&mut self) {
        let mut state = self.node.tracking.state.lock();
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
        self.node.tracking.clients.store(state.trackers.len(), SeqCst);
    }
}

impl State {
    fn forget_readers(&mut self) {
        if self.readers.keys() > 0 {
            reclaim::later(std::mem::take(&mut self.readers));
        }
    }
}

impl Context<'_> {
    /// Starts tracking, or changes its options. They hold all the prefixes that the client had before.
    pub fn track(&mut self, options: Options) {
        let (client, mut state) = (self.session.client.clone(), self.node.tracking.state.lock());
        for prefix in &options.prefixes {
            state.by_prefix.entry(prefix.clone()).or_default().insert(client.id);
        }
        match &mut self.session.tracked {
            Some(tracked) => tracked.options = options.clone(),
            none => {
                let (node, options) = (self.node.clone(), options.clone());
                *none = Some(Box::new(Tracked { node, client_id: client.id, options, is_exception: false }));
            }
        }
        state.trackers.insert(client.id, Tracker { client, options });
        self.node.tracking.clients.store(state.trackers.len(), SeqCst);
    }

    /// Notes the keys of a command that has just run, while they are still locked.
    #[cold]
    pub fn remember_reads(&mut self, command: &Command, args: Args<'_>) {
        let is_wanted = self.session.tracked.as_ref().is_some_and(|tracked| match tracked.options.scope {
            Scope::Read => true,
            Scope::OptIn => tracked.is_exception,
            Scope::OptOut => !tracked.is_exception,
            Scope::Broadcast => false,
        });
        // A script's reads are noted one by one.
        if !is_wanted || !command.is(flag::READ) || command.is(flag::SCRIPTING) {
            return;
        }
        let State { trackers, readers, .. } = &mut *self.node.tracking.state.lock();
        let limit = self.config.tracking_table_max_keys;
        for key in command.keys.keys(args) {
            readers.add(key, self.session.client.id, |id| trackers.contains_key(&id));
            let excess = if limit == 0 { 0 } else { readers.keys().saturating_sub(limit) };
            for (key, ids) in
                std::iter::from_fn(|| readers.take_any()).take(excess.min(MAX_FORGOTTEN_AT_ONCE))
            {
                ids.iter()
                    .filter_map(|id| trackers.get(id))
                    .for_each(|tracker| self.tell(tracker, Some(&key)));
            }
        }
    }

    /// `is_own` if the running command made the change, rather than expiry or eviction.
    #[cold]
    pub fn invalidate(&mut self, key: &[u8], is_own: bool) {
        let State { trackers, readers, by_prefix } = &mut *self.node.tracking.state.lock();
        let listeners =
            by_prefix.iter().filter(|(prefix, _)| key.starts_with(prefix)).flat_map(|(_, ids)| ids);
        for tracker in readers.take(key).iter().chain(listeners).filter_map(|id| trackers.get(id)) {
            if !(is_own && tracker.options.no_loop && tracker.client.id == self.session.client.id) {
                self.tell(tracker, Some(key));
            }
        }
    }

    pub fn invalidate_all(&mut self) {
        let mut state = self.node.tracking.state.lock();
        state.forget_readers();
        state.trackers.values().for_each(|tracker| self.tell(tracker, None));
    }

    fn tell(&mut self, Tracker { client, options }: &Tracker, key: Option<&[u8]>) {
        let letter = Letter::Invalidation(Invalidation::new(key, options));
        match options.redirect.map(|id| (id, self.node.clients.get(id))) {
            None => self.send(client, letter),
            Some((_, Some(other))) => self.send(&other, letter),
            Some((id, None)) => self.send(client, Letter::RedirectBroken(id)),
        }
    }
}
