//! What comes out of a decision.

use std::collections::{BTreeMap, BTreeSet};

use standfast_wire::control::Instruction;

use super::{Cause, Ordinal, Record};

/// Each part is safe whether or not the others are carried out, and however late.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Decision {
    /// To be sent with the epoch of the record that was read, never that of `change`.
    pub orders: BTreeMap<Ordinal, Instruction>,
    pub change: Option<Change>,
    /// A pod to delete, so that it comes back from the present template.
    pub replace: Option<Ordinal>,
    /// The likely pick, while only the old lease is in the way. It has no authority, but clients may be sent there.
    pub heir: Option<Ordinal>,
    pub waiting: Option<Waiting>,
}

/// A record to write, provided that the stored one is still the one that was read.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Change {
    pub record: Record,
    pub reason: Reason,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reason {
    ElectionStarted(Cause),
    Promoted { from: Option<Ordinal>, to: Ordinal, cause: Cause },
    TermsChanged,
    TermsSettled,
}

/// Why the store does not move on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Waiting {
    /// The operator has lost the primary, but too few replicas have.
    Agreement {
        have: usize,
        need: usize,
    },
    /// Acknowledged writes may exist only on these pods.
    Witnesses {
        missing: BTreeSet<Ordinal>,
    },
    /// The former primary may still hold a lease.
    Lease,
    /// These pods answer, and are about to be sealed.
    Seals {
        pending: BTreeSet<Ordinal>,
    },
    /// No sealed pod may become the primary.
    Candidate,
    CatchUp {
        pick: Ordinal,
        donor: Ordinal,
    },
    /// The primary should hand over, but no replica that may take over is in sync.
    Successor(Cause),
    /// Writes are held until the target has them all.
    Handover {
        target: Ordinal,
    },
    /// The primary is out of date, but has neither storage nor a successor, so replacing it could lose data.
    ManualRestart,
}

impl Decision {
    pub(super) fn write(record: Record, reason: Reason) -> Self {
        Self { change: Some(Change { record, reason }), ..Self::default() }
    }

    pub(super) fn wait(waiting: Waiting) -> Self {
        Self { waiting: Some(waiting), ..Self::default() }
    }

    pub(super) fn and_order(mut self, ordinal: Ordinal, instruction: Instruction) -> Self {
        self.orders.insert(ordinal, instruction);
        self
    }
}
