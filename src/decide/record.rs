//! The one durable fact about a store: who leads it, and where its acknowledged writes are.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};
use standfast_wire::control::{Commit, DataId, Endpoint, Epoch, Quorum, Revision, RunId, Terms};

/// A pod's number in its StatefulSet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Ordinal(pub u8);

impl fmt::Display for Ordinal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// It changes only by a write that is conditional on the version that the decision read.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Record {
    pub epoch: Epoch,
    pub phase: Phase,
    /// What an election may rely on: each acknowledged write is on the primary and on `acks` of these
    /// voters, and the primary's lease needs as many.
    pub claim: Voting,
    /// What the primary is told. The claim is never stronger.
    pub terms: RecordedTerms,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Phase {
    Electing(Election),
    Serving(Primary),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Election {
    pub cause: Cause,
    /// The primary that is being replaced.
    pub former: Option<Primary>,
    pub preferred: Option<Ordinal>,
}

/// The very process that was picked.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Primary {
    pub ordinal: Ordinal,
    pub data: DataId,
    pub run: RunId,
}

/// A data directory, and the pod in which it was seen.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Voter {
    pub ordinal: Ordinal,
    pub data: DataId,
}

/// Any `acks` of the `voters`. The primary is not among them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Voting {
    pub voters: BTreeSet<Voter>,
    pub acks: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct RecordedTerms {
    pub revision: Revision,
    pub commit: Commit,
    pub quorum: Voting,
    pub down_after_ms: u64,
    /// It is on record, so that no node acts on an old one and replaces the data.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<Endpoint>,
}

/// Why an election began.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Cause {
    NoPrimary,
    PrimaryGone,
    PrimarySilent,
    PrimaryRestarted,
    PrimaryIsolated,
    PrimaryFaulty,
    PrimaryLeaving,
    Requested,
    Cordoned,
    ScaleDown,
    ZeroPriority,
    Update,
    Forced,
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoPrimary => "no primary is on record",
            Self::PrimaryGone => "the primary is gone",
            Self::PrimarySilent => "the primary is silent",
            Self::PrimaryRestarted => "the primary restarted",
            Self::PrimaryIsolated => "the primary is cut off from its replicas",
            Self::PrimaryFaulty => "the primary reports a fault",
            Self::PrimaryLeaving => "the primary is shutting down",
            Self::Requested => "a switchover was requested",
            Self::Cordoned => "the primary's host is cordoned",
            Self::ScaleDown => "the primary's pod is being scaled away",
            Self::ZeroPriority => "the primary has priority 0",
            Self::Update => "the primary's pod is out of date",
            Self::Forced => "a failover was forced",
        })
    }
}

impl Default for Record {
    fn default() -> Self {
        Self {
            epoch: Epoch(0),
            phase: Phase::Electing(Election { cause: Cause::NoPrimary, former: None, preferred: None }),
            claim: Voting::default(),
            terms: RecordedTerms {
                revision: Revision(0),
                commit: Commit::Sync,
                quorum: Voting::default(),
                down_after_ms: 0,
                source: None,
            },
        }
    }
}

impl Record {
    /// The primary, unless an election is under way.
    pub fn serving(&self) -> Option<&Primary> {
        match &self.phase {
            Phase::Serving(primary) => Some(primary),
            Phase::Electing(_) => None,
        }
    }

    /// Whether the store has yet to get its first primary.
    pub fn is_starting(&self) -> bool {
        self.epoch <= Epoch(1) && self.serving().is_none()
    }

    /// Whether the terms are known to be true, so that elections may rely on all of them.
    pub fn is_settled(&self) -> bool {
        self.serving().is_some() && self.claim == self.terms.quorum
    }

    /// Every pod that the record relies on. The claim's voters include those of the terms.
    pub fn ordinals(&self) -> impl Iterator<Item = Ordinal> {
        let primary = match &self.phase {
            Phase::Serving(primary) => Some(primary),
            Phase::Electing(election) => election.former.as_ref(),
        };
        self.claim.voters.iter().map(|voter| voter.ordinal).chain(primary.map(|primary| primary.ordinal))
    }

    /// How many pods to run. None is removed while it may hold the only other copy of a write, unless
    /// all go and their volumes stay.
    pub fn pods_needed(&self, wanted: u8, running: u8) -> u8 {
        if wanted == 0 {
            return 0;
        }
        let floor = if self.is_settled() || self.ordinals().next().is_none() { 0 } else { running };
        self.ordinals().map(|ordinal| ordinal.0.saturating_add(1)).fold(wanted.max(floor), u8::max)
    }
}

impl Voting {
    /// Whether every set of `acks` voters has a member for which `holds` is true.
    pub(super) fn every_quorum_has(&self, holds: impl Fn(&Voter) -> bool) -> bool {
        self.voters.iter().filter(|voter| !holds(voter)).count() < self.acks
    }

    /// The strongest statement that is true of writes acknowledged under either.
    pub(super) fn weakened_by(&self, other: &Self) -> Self {
        Self { voters: &self.voters | &other.voters, acks: self.acks.min(other.acks) }
    }
}

impl From<&RecordedTerms> for Terms {
    fn from(terms: &RecordedTerms) -> Self {
        let voters = terms.quorum.voters.iter().map(|voter| voter.data.clone()).collect();
        Self {
            revision: terms.revision,
            commit: terms.commit,
            quorum: Quorum { voters, acks: terms.quorum.acks },
            down_after_ms: terms.down_after_ms,
            source: terms.source.clone(),
        }
    }
}
