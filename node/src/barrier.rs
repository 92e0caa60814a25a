//! Where replies wait until what they tell is safe to tell.
//!
//! Commands run at once, and their connection reads on. Only the reply is held, under a ticket that names
//! the part of the log that the command saw. One acknowledgement then releases many replies.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed, Ordering::SeqCst};
use std::task::Waker;
use std::time::Instant;

use parking_lot::Mutex;

/// Keys share this many records of their last write. A read waits needlessly only for an uncommitted write
/// to another key of its stripe.
const STRIPES: usize = 1 << 14;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Ticket {
    /// The term of leadership that the reply belongs to, if it needs the quorum.
    pub term: Option<u32>,
    /// The quorum must hold the log up to here.
    pub seen: u64,
    /// The append-only file must hold the log up to here.
    pub written: u64,
}

impl Ticket {
    /// Covers `other` too. The earlier term stands, so that a reply from before a demotion is never sent.
    pub fn merge(into: &mut Option<Self>, other: Self) {
        let own = into.get_or_insert(other);
        *own = Self {
            term: own.term.or(other.term),
            seen: own.seen.max(other.seen),
            written: own.written.max(other.written),
        };
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lease {
    Lapsed,
    Until(Instant),
    /// The terms ask for no confirmation.
    Unlimited,
}

#[derive(PartialEq, Eq)]
pub enum Verdict {
    Release,
    Wait,
    /// The reply can never be sent, and the client cannot be told how its command ended.
    Abandon,
}

pub struct Barrier {
    state: Mutex<State>,
    term: AtomicU32,
    last_writes: Box<[AtomicU64; STRIPES]>,
    /// Every key counts as written here.
    floor: AtomicU64,
}

struct State {
    lease: Lease,
    committed: Option<u64>,
    stored: u64,
    is_storing: bool,
    waiting: Vec<Waker>,
}

impl Default for Barrier {
    fn default() -> Self {
        let stripes: Box<[AtomicU64]> = std::iter::repeat_with(AtomicU64::default).take(STRIPES).collect();
        Self {
            state: Mutex::new(State {
                lease: Lease::Lapsed,
                committed: None,
                stored: 0,
                is_storing: true,
                waiting: Vec::new(),
            }),
            term: AtomicU32::new(0),
            last_writes: stripes.try_into().expect("it was made with this length"),
            floor: AtomicU64::new(0),
        }
    }
}

impl Barrier {
    /// Read it before the mode: a demotion changes the mode first.
    #[inline]
    pub fn term(&self) -> u32 {
        self.term.load(SeqCst)
    }

    /// The keys of one stripe all lie in one shard, whose lock orders these loads and stores.
    #[inline]
    fn stripe(&self, hash: u64) -> &AtomicU64 {
        &self.last_writes[hash as usize % STRIPES]
    }

    #[inline]
    pub fn note_write(&self, hash: u64, offset: u64) {
        self.stripe(hash).store(offset, Relaxed);
    }

    /// The caller has the keyspace to itself.
    pub fn note_write_everywhere(&self, offset: u64) {
        self.floor.store(offset, Relaxed);
    }

    /// Starts a leadership, none of whose data is known to be committed. The caller has the keyspace to itself.
    pub fn forget_writes(&self, log_end: u64) {
        self.last_writes.iter().for_each(|stripe| stripe.store(0, Relaxed));
        self.note_write_everywhere(log_end);
    }

    #[inline]
    pub fn last_write(&self, hash: u64) -> u64 {
        self.stripe(hash).load(Relaxed).max(self.floor.load(Relaxed))
    }

    /// On `Wait`, `waker` is woken at the next change.
    pub fn check(&self, ticket: Ticket, waker: &Waker) -> Verdict {
        let mut state = self.state.lock();
        let is_unstorable = !state.is_storing && state.stored < ticket.written;
        if is_unstorable || ticket.term.is_some_and(|term| term != self.term()) {
            return Verdict::Abandon;
        }
        let is_leased = || match state.lease {
            Lease::Lapsed => false,
            Lease::Until(end) => Instant::now() < end,
            Lease::Unlimited => true,
        };
        let has_quorum = ticket.term.is_none() || (state.committed >= Some(ticket.seen) && is_leased());
        if has_quorum && state.stored >= ticket.written {
            return Verdict::Release;
        }
        if !state.waiting.last().is_some_and(|last| last.will_wake(waker)) {
            state.waiting.push(waker.clone());
        }
        Verdict::Wait
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.state.lock();
        change(&mut state);
        state.waiting.drain(..).for_each(Waker::wake);
    }

    pub fn set_quorum(&self, lease: Lease, committed: Option<u64>) {
        self.update(|state| (state.lease, state.committed) = (lease, committed));
    }

    /// How far the append-only file holds the log.
    pub fn set_stored(&self, offset: u64) {
        self.update(|state| state.stored = offset);
    }

    /// While the disk fails or hangs, replies that wait for it are given up.
    pub fn set_storing(&self, is_storing: bool) {
        self.update(|state| state.is_storing = is_storing);
    }

    /// Gives up on every reply that waits for the quorum.
    pub fn end_term(&self) {
        self.update(|_| _ = self.term.fetch_add(1, SeqCst));
    }
}
