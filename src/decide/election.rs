//! From a new epoch to its primary: seal, weigh the evidence, catch the pick up, record it.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use standfast_wire::control::{Epoch, Instruction, Position, Report, Revision, Role};

use super::evidence::Sealed;
use super::timers::{Clock, Timer};
use super::{
    Cause, Decision, Election, Ordinal, Phase, Primary, Reason, Record, RecordedTerms, View, Voter, Voting,
    Waiting,
};

/// Starts an election that relies on nothing, if the store is new or a node knows of a later epoch.
///
/// In the second case either the view is old, and the write will fail, or the record was rolled back.
pub(super) fn from_nothing(view: &View) -> Option<Decision> {
    let newest = view.reports().map(|(_, report)| report.standing.epoch).max().unwrap_or_default();
    (view.record.epoch == Epoch(0) || newest > view.record.epoch).then(|| {
        let record = Record { epoch: newest.next(), ..Record::default() };
        Decision::write(record, Reason::ElectionStarted(Cause::NoPrimary))
    })
}

pub(super) fn start(view: &View, cause: Cause, preferred: Option<Ordinal>) -> Decision {
    let phase = Phase::Electing(Election { cause, former: view.record.serving().cloned(), preferred });
    let record = Record { epoch: view.record.epoch.next(), phase, ..view.record.clone() };
    Decision::write(record, Reason::ElectionStarted(cause))
}

pub(super) fn step(view: &View, election: &Election, clock: &mut Clock) -> Decision {
    let election = match view.target_of(view.force) {
        Some(target) => &Election { cause: Cause::Forced, preferred: Some(target), ..election.clone() },
        None => election,
    };
    let sealed = Sealed::new(view, election.former.as_ref());
    let unsealed: BTreeSet<Ordinal> = view
        .reports()
        .filter(|(ordinal, report)| {
            !sealed.reports.contains_key(ordinal) && report.standing.role != Role::Loading
        })
        .map(|(ordinal, _)| ordinal)
        .collect();
    let mut decision = match obstacle(view, election, &sealed, &unsealed, clock) {
        Some(Waiting::Lease) => {
            Decision { heir: heir(view, election, &sealed), ..Decision::wait(Waiting::Lease) }
        }
        Some(waiting) => Decision::wait(waiting),
        None => choose(view, election, &sealed, clock),
    };
    decision.orders.extend(unsealed.into_iter().map(|ordinal| (ordinal, Instruction::Seal)));
    decision
}

fn obstacle(
    view: &View,
    election: &Election,
    sealed: &Sealed,
    unsealed: &BTreeSet<Ordinal>,
    clock: &mut Clock,
) -> Option<Waiting> {
    // Not needed for safety, but the best candidate may be a moment behind the others.
    let pending: BTreeSet<Ordinal> = unsealed.iter().copied().filter(|&it| view.is_healthy(it)).collect();
    if !pending.is_empty() && !clock.has_lasted(Timer::Seals(view.record.epoch), view.policy.down_after) {
        return Some(Waiting::Seals { pending });
    }
    let forced = election.cause == Cause::Forced;
    if !forced && !sealed.cover_the_data() {
        return Some(Waiting::Witnesses { missing: sealed.missing() });
    }
    let fenced = sealed.fence_the_former() || (forced && sealed.have_no_lease_outstanding());
    (!fenced).then_some(Waiting::Lease)
}

/// Only the leader names one, since two operators may guess differently.
fn heir(view: &View, election: &Election, sealed: &Sealed) -> Option<Ordinal> {
    let front = sealed.reports.values().map(|report| report.position).max()?;
    candidates(view, election, sealed, front).first().copied().filter(|_| view.leader)
}

fn choose(view: &View, election: &Election, sealed: &Sealed, clock: &mut Clock) -> Decision {
    let former = election.former.as_ref().map(|former| former.ordinal);
    // Nothing can be copied from a primary that is cut off or broken, and what only it holds was never
    // acknowledged in `Sync` mode.
    let shunned = former.filter(|_| {
        matches!(election.cause, Cause::PrimaryIsolated | Cause::PrimaryFaulty)
            && sealed.witness_every_write()
    });
    let donors = sealed.reports.iter().filter(|(ordinal, _)| Some(**ordinal) != shunned);
    let Some((&donor, &&Report { position: front, .. })) = donors.max_by_key(|(_, report)| report.position)
    else {
        return Decision::wait(Waiting::Candidate);
    };
    let ranked = candidates(view, election, sealed, front);
    let Some(&best) = ranked.first() else {
        return Decision::wait(Waiting::Candidate);
    };
    let is_level = |ordinal: &Ordinal| sealed.reports[ordinal].position >= front;
    let pick = if is_level(&best) {
        Some(best)
    } else if !clock.has_lasted(Timer::CatchUp(view.record.epoch), view.policy.timeout) {
        None
    } else if election.cause == Cause::Forced {
        Some(best)
    } else {
        ranked.iter().copied().find(is_level)
    };
    match pick {
        Some(pick) => promote(view, election, sealed, pick),
        None => catch_up(view, sealed.reports[&best], best, donor),
    }
}

/// The sealed nodes that may lead, best first.
fn candidates(view: &View, election: &Election, sealed: &Sealed, front: Position) -> Vec<Ordinal> {
    let may_lead = |&ordinal: &Ordinal| match election.cause {
        Cause::Forced => election.preferred == Some(ordinal),
        _ => view.is_healthy(ordinal) && view.policy.priority(ordinal) != 0,
    };
    let mut ranked: Vec<Ordinal> = sealed.reports.keys().copied().filter(may_lead).collect();
    ranked.sort_by_key(|&ordinal| {
        let report = sealed.reports[&ordinal];
        let is_former = election.former.as_ref().is_some_and(|former| former.ordinal == ordinal);
        let needs_a_full_copy = !report.standing.intact && report.position < front;
        (
            election.preferred != Some(ordinal),
            !view.policy.wants(ordinal),
            needs_a_full_copy,
            is_former && election.cause == Cause::PrimaryIsolated,
            view.is_cordoned(ordinal),
            view.policy.priority(ordinal),
            Reverse(report.position),
            is_former,
        )
    });
    ranked
}

fn catch_up(view: &View, report: &Report, pick: Ordinal, donor: Ordinal) -> Decision {
    let decision = Decision::wait(Waiting::CatchUp { pick, donor });
    let address = &view.members[&donor].address;
    match &report.standing.role {
        Role::Sealed { donor: Some(current) } if current == address => decision,
        _ => decision.and_order(pick, Instruction::CatchUp { donor: address.clone() }),
    }
}

fn promote(view: &View, election: &Election, sealed: &Sealed, pick: Ordinal) -> Decision {
    let Report { standing, position, .. } = sealed.reports[&pick];
    let replicas = |only_current: bool| -> BTreeSet<Voter> {
        sealed
            .reports
            .iter()
            .filter(|&(&ordinal, _)| {
                ordinal != pick && view.policy.wants(ordinal) && view.is_healthy(ordinal)
            })
            .filter(|(_, report)| !only_current || report.standing.intact || report.position >= *position)
            .map(|(&ordinal, report)| Voter { ordinal, data: report.standing.data.clone() })
            .collect()
    };
    // Writes do not wait for a full sync unless `min_acks` leaves no choice.
    let current = replicas(true);
    let voters = if current.len() >= view.policy.min_acks { current } else { replicas(false) };
    let record = Record {
        epoch: view.record.epoch,
        phase: Phase::Serving(Primary {
            ordinal: pick,
            data: standing.data.clone(),
            run: standing.run.clone(),
        }),
        // Nothing is yet known to be on the voters.
        claim: Voting { voters: voters.clone(), acks: 0 },
        terms: RecordedTerms {
            revision: Revision(0),
            commit: view.policy.commit,
            quorum: Voting { acks: view.policy.acks_among(voters.len()), voters },
            down_after_ms: view.policy.down_after_ms(),
            source: view.policy.source.clone(),
        },
    };
    let from = election.former.as_ref().map(|former| former.ordinal);
    Decision::write(record, Reason::Promoted { from, to: pick, cause: election.cause })
}
