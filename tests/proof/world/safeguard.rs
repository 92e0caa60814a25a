//! Safeguards that a world can do without, to show that the checks notice. The shipped code is the same in
//! all of them: only what it is told changes.

use standfast::decide::Record;
use standfast_node::authority::rules::Authority;
use standfast_wire::control::{Instruction, Order, Standing};

use super::World;

/// Each variant says what happens without it.
#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub enum Safeguard {
    /// A replica reports that it is sealed, but serves its primary until the next order.
    Seal,
    /// No node admits to a lease that may still run.
    LeaseWait,
    /// A node that has restarted claims to hold all that it ever acknowledged.
    AmnesiaRule,
    /// The API server takes a record whatever version it was decided from.
    ConditionalWrite,
    /// The record claims new terms at once, before they have come true.
    WeakerClaim,
}

impl World {
    fn lacks(&self, safeguard: Safeguard) -> bool {
        self.setup.without == Some(safeguard)
    }

    pub(super) fn only_pretends(&self, order: &Order, authority: &Authority) -> bool {
        self.lacks(Safeguard::Seal) && order.instruction == Instruction::Seal && authority.leading().is_none()
    }

    pub(super) fn as_reported(&self, mut standing: Standing) -> Standing {
        standing.lease_outstanding &= !self.lacks(Safeguard::LeaseWait);
        standing.intact |= self.lacks(Safeguard::AmnesiaRule);
        standing
    }

    /// What the API server stores for a write that was decided from `version`.
    pub(super) fn as_stored(&self, version: u32, mut record: Record) -> Option<Record> {
        if self.lacks(Safeguard::WeakerClaim) {
            record.claim = record.terms.quorum.clone();
        }
        (version == self.resource.version || self.lacks(Safeguard::ConditionalWrite)).then_some(record)
    }
}
