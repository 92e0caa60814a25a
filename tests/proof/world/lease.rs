//! The lease link. It stands in for `authority/control/lease.rs`.

use standfast::decide::Ordinal;
use standfast_wire::control::{PrimarySeen, Role};

use super::{Party, World};

impl World {
    /// The question takes no time to arrive, which is the worst case: a slow one only shortens the lease.
    pub(super) fn confirm(&mut self, ordinal: Ordinal) -> Option<()> {
        let process = self.process(ordinal).filter(|process| process.confirmed_at != Some(self.now))?;
        let (errand, epoch) = (process.errand.filter(|errand| !errand.is_pick)?, process.authority.epoch());
        let (node, primary) = (self.node(ordinal), errand.upstream);
        let admitted = self.process(primary).filter(|it| it.authority.admit(&node.caller(errand)).is_ok());
        let Some(upstream) = admitted else {
            return self.refuse(ordinal, primary);
        };
        // The primary asks again only after the answer.
        if upstream.confirmations.contains_key(&ordinal) {
            return None;
        }
        let answer = (node.data().clone(), self.clock(primary));
        let (now, clock, process) = (self.now, self.clock(ordinal), self.process_mut(ordinal)?);
        process.confirmed_at = Some(now);
        if process.authority.handle_lease_request(epoch, clock) {
            self.process_mut(primary)?.confirmations.insert(ordinal, answer);
        }
        Some(())
    }

    /// It takes a pod to refuse a connection. Without one there is only silence.
    fn refuse(&mut self, ordinal: Ordinal, primary: Ordinal) -> Option<()> {
        self.node(primary)
            .pod
            .filter(|_| self.network.carries(Party::Node(ordinal), Party::Node(primary)))?;
        let standing = self.process(ordinal)?.authority.standing(self.clock(ordinal));
        if matches!(standing.role, Role::Replica { seen: PrimarySeen::Gone, .. }) {
            return None;
        }
        self.process_mut(ordinal)?.authority.handle_primary_refused(standing.epoch);
        Some(())
    }

    pub(super) fn hear_confirmation(&mut self, at: Ordinal, from: Ordinal) -> Option<()> {
        self.process(at)?.confirmations.get(&from)?;
        let process = self.process_mut(at)?;
        let (data, asked_at) = process.confirmations.remove(&from)?;
        process.authority.leading_in(process.authority.epoch())?.handle_confirmation(&data, asked_at);
        Some(())
    }
}
