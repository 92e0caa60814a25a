//! The states of the node that bear on every command, in one word that each command loads.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use crate::config::Config;

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Mode: u32 {
        /// Not a primary: it expires nothing, and logs only what an upstream sends.
        const REPLICA = 1 << 0;
        /// A replica whose link is down.
        const STALE = 1 << 1;
        /// Under the operator, it has not yet had the store's data.
        const NO_DATA = 1 << 2;
        const LOADING = 1 << 3;
        const WRITES_PAUSED = 1 << 4;
        const ALL_PAUSED = 1 << 5;
        /// `min-replicas-to-write` is not met.
        const TOO_FEW_REPLICAS = 1 << 6;
        /// The lease has lapsed for longer than `downAfter`.
        const NO_QUORUM = 1 << 7;
        /// Changes cannot be stored, so none are taken.
        const DISK_FAILING = 1 << 8;
        /// Replies wait for the lease and the commit.
        const HOLD_FOR_QUORUM = 1 << 9;
        /// Replies to writes wait for the append-only file.
        const HOLD_FOR_DISK = 1 << 10;
        /// The scanner is at work, so even a single worker shares the keyspace.
        const SNAPSHOTTING = 1 << 11;
        /// Over `maxmemory`, with nothing to evict.
        const OUT_OF_MEMORY = 1 << 20;
        /// Keys expire only when a command looks at them, for tests.
        const NO_ACTIVE_EXPIRY = 1 << 21;
        /// A script has had the keyspace for longer than `busy-reply-threshold`.
        const BUSY = 1 << 22;
        /// A primary that copies a server outside its store. It takes no writes, and expires nothing.
        const IMPORTING = 1 << 16;
    }
}

impl Mode {
    /// The role of a node that has just started.
    pub fn at_start(config: &Config) -> Self {
        match (config.is_managed(), &config.replicaof) {
            (true, _) => Self::REPLICA | Self::STALE | Self::NO_DATA,
            (false, Some(_)) => Self::REPLICA | Self::STALE,
            (false, None) => Self::empty(),
        }
    }
}

pub struct ModeCell(AtomicU32);

impl ModeCell {
    pub fn new(mode: Mode) -> Self {
        Self(AtomicU32::new(mode.bits()))
    }

    #[inline]
    pub fn get(&self) -> Mode {
        Mode::from_bits_retain(self.0.load(SeqCst))
    }

    pub fn is(&self, any_of: Mode) -> bool {
        self.get().intersects(any_of)
    }

    pub fn set(&self, flags: Mode, on: bool) {
        if on { self.change(flags, Mode::empty()) } else { self.change(Mode::empty(), flags) }
    }

    /// In one step, so that no command sees a state between.
    pub fn change(&self, add: Mode, remove: Mode) {
        self.0.update(SeqCst, SeqCst, |bits| bits & !remove.bits() | add.bits());
    }
}
