//! All that a decision is made from.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use standfast_wire::control::{
    Address, Commit, Endpoint, Epoch, Leadership, Link, PrimarySeen, Report, Role,
};

use super::{Ordinal, Record};

/// As Redis's `replica-priority`: the lowest wins, and 0 never does.
pub const DEFAULT_PRIORITY: u32 = 100;

/// One operator's knowledge of one store. Any of it may be out of date.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct View {
    pub policy: Policy,
    pub record: Record,
    /// Every ordinal of the spec and of the record, and any other that has a pod.
    pub members: BTreeMap<Ordinal, Member>,
    pub switchover: Option<Request>,
    pub force: Option<Request>,
    /// This operator does the routine work. Safety does not depend on there being only one.
    pub leader: bool,
}

/// The spec, with its defaults filled in.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Policy {
    pub replicas: u8,
    pub commit: Commit,
    pub acks: usize,
    pub min_acks: usize,
    pub quorum: usize,
    pub down_after: Duration,
    pub timeout: Duration,
    pub parallel_syncs: usize,
    pub priorities: BTreeMap<Ordinal, u32>,
    /// Data outlives a pod.
    pub persistent: bool,
    pub is_chain: bool,
    /// Overrides the topology.
    pub replica_of: BTreeMap<Ordinal, Ordinal>,
    pub source: Option<Endpoint>,
}

/// A user's wish for a primary. It names the epoch that the user saw, so it acts once at most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Request {
    pub target: Ordinal,
    pub epoch: Epoch,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Member {
    pub address: Address,
    pub pod: Option<Pod>,
    pub contact: Contact,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Pod {
    /// The node's container is running.
    pub running: bool,
    pub terminating: bool,
    /// It was made from an earlier template.
    pub outdated: bool,
    /// Its host is about to be drained.
    pub cordoned: bool,
}

/// The state of the operator's own link to a node.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Contact {
    /// The link is too new to say.
    Unknown,
    Answering(Box<Report>),
    Lost(Loss),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Loss {
    /// It has no address, or refuses connections.
    Gone,
    /// Nothing was heard for `down_after`.
    Silent,
    /// It turns down the operator's credentials, or its certificate is not trusted.
    Rejected,
}

impl Policy {
    pub fn priority(&self, ordinal: Ordinal) -> u32 {
        self.priorities.get(&ordinal).copied().unwrap_or(DEFAULT_PRIORITY)
    }

    /// Whether the spec asks for this pod.
    pub fn wants(&self, ordinal: Ordinal) -> bool {
        ordinal.0 < self.replicas
    }

    pub fn ordinals(&self) -> impl Iterator<Item = Ordinal> + use<> {
        (0..self.replicas).map(Ordinal)
    }

    pub(super) fn down_after_ms(&self) -> u64 {
        self.down_after.as_millis() as u64
    }

    /// How many acknowledgements to ask of this many voters.
    pub(super) fn acks_among(&self, voters: usize) -> usize {
        voters.min(self.acks).max(self.min_acks)
    }
}

impl View {
    pub fn report(&self, ordinal: Ordinal) -> Option<&Report> {
        match &self.members.get(&ordinal)?.contact {
            Contact::Answering(report) => Some(report),
            Contact::Unknown | Contact::Lost(_) => None,
        }
    }

    pub fn reports(&self) -> impl Iterator<Item = (Ordinal, &Report)> {
        self.members.keys().filter_map(|&ordinal| Some((ordinal, self.report(ordinal)?)))
    }

    /// What the recorded primary says of its leadership, if it has taken that up.
    pub fn leadership(&self) -> Option<Leadership> {
        let primary = self.record.serving()?;
        let standing = &self.report(primary.ordinal)?.standing;
        match standing.role {
            Role::Primary(leadership)
                if standing.run == primary.run && standing.epoch == self.record.epoch =>
            {
                Some(leadership)
            }
            _ => None,
        }
    }

    /// Whether it follows this epoch's primary, hears from it, and has caught up.
    pub fn is_in_sync(&self, ordinal: Ordinal) -> bool {
        self.primary_seen_by(ordinal) == Some(PrimarySeen::Alive)
            && self
                .report(ordinal)
                .is_some_and(|report| report.link == Link::InSync && report.fault.is_none())
    }

    pub fn is_outdated(&self, ordinal: Ordinal) -> bool {
        self.pod(ordinal).is_some_and(|pod| pod.outdated)
    }

    pub(super) fn is_cordoned(&self, ordinal: Ordinal) -> bool {
        self.pod(ordinal).is_some_and(|pod| pod.cordoned)
    }

    /// A switchover that was asked for in `epoch` with no pod named, as a request for the best replica.
    pub fn any_switchover(&self, epoch: Epoch) -> Option<Request> {
        let fit = self.policy.ordinals().filter(|&it| self.is_in_sync(it) && self.policy.priority(it) != 0);
        let target = fit.min_by_key(|&it| self.policy.priority(it))?;
        (epoch == self.record.epoch).then_some(Request { target, epoch })
    }

    /// The ordinals of the spec and of the record.
    pub fn roster(&self) -> BTreeSet<Ordinal> {
        self.policy.ordinals().chain(self.record.ordinals()).collect()
    }

    pub(super) fn pod(&self, ordinal: Ordinal) -> Option<Pod> {
        self.members.get(&ordinal)?.pod
    }

    /// `None` unless it is a replica in this epoch.
    pub(super) fn primary_seen_by(&self, ordinal: Ordinal) -> Option<PrimarySeen> {
        let standing = &self.report(ordinal)?.standing;
        match standing.role {
            Role::Replica { seen, .. } if standing.epoch == self.record.epoch => Some(seen),
            _ => None,
        }
    }

    pub(super) fn is_leaving(&self, ordinal: Ordinal) -> bool {
        self.pod(ordinal).is_some_and(|pod| pod.terminating)
            || self.report(ordinal).is_some_and(|report| report.leaving)
    }

    /// Whether it answers, works, and is going to stay.
    pub(super) fn is_healthy(&self, ordinal: Ordinal) -> bool {
        !self.is_leaving(ordinal) && self.report(ordinal).is_some_and(|report| report.fault.is_none())
    }

    /// The pod that `request` names, if it was made in this epoch.
    pub(super) fn target_of(&self, request: Option<Request>) -> Option<Ordinal> {
        request.filter(|request| request.epoch == self.record.epoch).map(|request| request.target)
    }
}
