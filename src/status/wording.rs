//! One wording for each decision, shared by the log, Events and conditions.

use std::collections::BTreeSet;

use crate::api::{LastFailover, ReplicatedStore};
use crate::decide::{Cause, Change, Ordinal, Reason, Voting, Waiting};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    /// One word in CamelCase, for programs.
    pub reason: &'static str,
    pub message: String,
    pub is_warning: bool,
}

impl Note {
    pub fn new(reason: &'static str, message: impl Into<String>) -> Self {
        Self { reason, message: message.into(), is_warning: false }
    }

    pub fn of_problem(problem: &str) -> Self {
        Self { is_warning: true, ..Self::new("SpecNotApplied", problem) }
    }

    pub fn of_change(store: &ReplicatedStore, Change { record, reason }: &Change) -> Self {
        let epoch = record.epoch;
        match *reason {
            Reason::ElectionStarted(cause) => Self {
                is_warning: is_failure(cause),
                ..Self::new("ElectionStarted", format!("epoch {epoch} begins, because {cause}"))
            },
            Reason::Promoted { from, to, cause } => {
                let from = from.map(|from| store.pod_name(from));
                Self::of_promotion(from.as_deref(), &store.pod_name(to), epoch.0, cause == Cause::Forced)
            }
            Reason::TermsChanged => {
                let quorum = voting(store, &record.terms.quorum);
                Self::new("VotersChanged", format!("{:?} mode, with {quorum}", record.terms.commit))
            }
            Reason::TermsSettled => {
                Self::new("VotersSettled", format!("a failover can rely on {}", voting(store, &record.claim)))
            }
        }
    }

    /// The same words as for the change that recorded it.
    pub fn of_failover(LastFailover { from, to, epoch, reason, .. }: &LastFailover) -> Self {
        Self::of_promotion(Some(from), to, *epoch, *reason == format!("{:?}", Cause::Forced))
    }

    fn of_promotion(from: Option<&str>, to: &str, epoch: u64, is_forced: bool) -> Self {
        let former = from.map(|from| format!(", after {from}")).unwrap_or_default();
        let reason = if is_forced { "PromotedByForce" } else { "Promoted" };
        Self {
            reason,
            message: format!("{to} is the primary of epoch {epoch}{former}"),
            is_warning: is_forced,
        }
    }

    pub fn of_waiting(store: &ReplicatedStore, waiting: &Waiting) -> Self {
        let pod = |ordinal: &Ordinal| store.pod_name(*ordinal);
        let (reason, message) = match waiting {
            Waiting::Agreement { have, need } => (
                "PrimaryUnreachable",
                format!("the operator has lost the primary, but only {have} of the {need} replicas that must agree have"),
            ),
            Waiting::Witnesses { missing } => (
                "WaitingForPods",
                format!("no primary can be picked safely without word from {}", pods(store, missing)),
            ),
            Waiting::Lease => ("WaitingForLease", "the former primary may still hold its lease".into()),
            Waiting::Seals { pending } => ("Sealing", format!("sealing {}", pods(store, pending))),
            Waiting::Candidate => {
                ("NoCandidate", "each pod that answers is shutting down, faulty or of priority 0".into())
            }
            Waiting::CatchUp { pick, donor } => {
                ("CatchingUp", format!("{} copies from {} before it takes over", pod(pick), pod(donor)))
            }
            Waiting::Successor(cause) => {
                ("NoSuccessor", format!("{cause}, but no replica that may take over is in sync"))
            }
            Waiting::Handover { target } => {
                ("SwitchingOver", format!("writes are held until {} has them all", pod(target)))
            }
            Waiting::ManualRestart => (
                "RestartNeeded",
                "the primary is out of date and has no storage: add a replica that may take over, or delete the pod and lose what only it holds".into(),
            ),
        };
        Self::new(reason, message)
    }
}

fn is_failure(cause: Cause) -> bool {
    use Cause::{Forced, PrimaryFaulty, PrimaryGone, PrimaryIsolated, PrimaryRestarted, PrimarySilent};
    matches!(cause, PrimaryGone | PrimarySilent | PrimaryRestarted | PrimaryIsolated | PrimaryFaulty | Forced)
}

fn pods(store: &ReplicatedStore, ordinals: &BTreeSet<Ordinal>) -> String {
    ordinals.iter().map(|&ordinal| store.pod_name(ordinal)).collect::<Vec<_>>().join(", ")
}

fn voting(store: &ReplicatedStore, voting: &Voting) -> String {
    format!(
        "{} of [{}]",
        voting.acks,
        pods(store, &voting.voters.iter().map(|voter| voter.ordinal).collect())
    )
}
