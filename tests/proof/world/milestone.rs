//! Situations that a search must reach to be worth anything, and the one in which a store must end.

use standfast::decide::{Ordinal, Waiting};
use standfast_wire::control::{Epoch, Link, Revision};

use super::World;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Milestone {
    /// The primary of a later epoch than the first answers clients.
    Failover,
    /// It does so while another node still takes itself for the primary.
    Rivals,
    /// A pick has copied from a donor.
    CatchUp,
    /// Changed terms have come true and are on record.
    VotersChanged,
    /// A full sync is about to discard writes that the upstream does not have.
    TailDiscarded,
    /// An election stops for want of witnesses.
    Stopped,
    /// An operator is about to write a record that differs from the one that won.
    RaceLost,
}

impl World {
    pub fn is_at(&self, milestone: Milestone) -> bool {
        let (mut ordinals, mut operators) = (self.ordinals(), self.operators.iter());
        match milestone {
            Milestone::Failover => {
                ordinals.any(|it| self.leads(it) > Some(Epoch(1)) && self.answers_up_to(it).is_some())
            }
            Milestone::Rivals => {
                ordinals.filter_map(|it| self.leads(it)).count() > 1 && self.is_at(Milestone::Failover)
            }
            Milestone::CatchUp => ordinals.any(|it| self.node(it).log.borrowed_from.is_some()),
            Milestone::VotersChanged => {
                self.record().terms.revision > Revision(0) && self.record().is_settled()
            }
            Milestone::TailDiscarded => ordinals.any(|it| self.is_about_to_discard(it) == Some(true)),
            Milestone::Stopped => {
                self.record().epoch > Epoch(1)
                    && operators.any(|it| matches!(it.waiting, Some(Waiting::Witnesses { .. })))
            }
            Milestone::RaceLost => operators
                .filter_map(|it| it.write.as_ref())
                .any(|(version, record)| *version != self.resource.version && record != self.record()),
        }
    }

    fn is_about_to_discard(&self, ordinal: Ordinal) -> Option<bool> {
        let (process, log) = (self.process(ordinal)?, &self.node(ordinal).log);
        process.link.filter(|link| link.stage == Link::FullSync)?;
        Some(log.shared_with(&self.node(process.errand?.upstream).log) < log.writes.len())
    }

    /// The primary, if the store is all that its spec asks for. Otherwise what it lacks.
    pub fn converged(&self) -> Result<Ordinal, &'static str> {
        let (policy, record) = (self.policy(), self.record());
        let primary = record.serving().ok_or("a primary on record")?.ordinal;
        let log = &self.node(primary).log;
        let require = |holds: bool, what| if holds { Ok(()) } else { Err(what) };
        require(self.answers_up_to(primary) == Some(log.writes.len()), "every write acknowledged")?;
        require(policy.wants(primary) && policy.priority(primary) != 0, "a primary that the spec allows")?;
        let request = self.resource.switchover.filter(|it| it.epoch == record.epoch).map(|it| it.target);
        let may_take_over = |it| it != primary && policy.wants(it) && policy.priority(it) != 0;
        require(!request.is_some_and(may_take_over), "the switchover done")?;
        require(record.is_settled() && record.claim.acks == policy.acks, "the acks of the spec")?;
        // An update leaves alone a primary that has neither storage nor a successor.
        let must_stay = !policy.persistent && !policy.ordinals().any(may_take_over);
        for ordinal in self.ordinals() {
            let node = self.node(ordinal);
            require(node.pod.is_some() == policy.wants(ordinal), "the pods of the spec")?;
            let Some(pod) = node.pod else { continue };
            let may_be_outdated = must_stay && ordinal == primary;
            require(pod.deleted_at.is_none() && (may_be_outdated || !pod.is_outdated), "pods up to date")?;
            require(node.log == *log, "equal replicas")?;
            let votes = record.claim.voters.iter().any(|voter| voter.data == *node.data());
            require(votes != (ordinal == primary), "every replica a voter")?;
        }
        Ok(primary)
    }
}
