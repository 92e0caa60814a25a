//! The names and counters that control messages carry.

use std::fmt;

use serde::{Deserialize, Serialize};

macro_rules! transparent {
    ($(#[$meta:meta])* $name:ident($inner:ty)) => {
        $(#[$meta])*
        #[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub $inner);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

transparent! {
    /// Counts a store's elections. An epoch has one primary at most; 0 is before the first.
    #[derive(Copy)]
    Epoch(u64)
}

transparent! {
    /// Counts the changes to a primary's [`Terms`](super::Terms) within one epoch.
    #[derive(Copy)]
    Revision(u64)
}

transparent! {
    /// The bytes of replication log up to some point, as in Redis's `master_repl_offset`.
    #[derive(Copy)]
    Offset(u64)
}

transparent! {
    /// The UID of a `ReplicatedStore`.
    StoreId(String)
}

transparent! {
    /// Names a data directory. It outlives a restart of the process, but not the loss of the volume.
    DataId(String)
}

transparent! {
    /// Names one run of a node's process, as in Redis's `run_id`.
    RunId(String)
}

impl Epoch {
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

impl Revision {
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// How advanced a node's data is. The epoch weighs first: a longer log of an older epoch is behind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Position {
    /// The last epoch whose primary this data has caught up with.
    pub epoch: Epoch,
    pub offset: Offset,
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "epoch {}, offset {}", self.epoch, self.offset)
    }
}
