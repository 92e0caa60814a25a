//! Changing the terms. A weaker claim is recorded before the primary acts on it, a stronger one only
//! after it has come true.

use std::collections::BTreeSet;

use standfast_wire::control::Leadership;

use super::timers::{Clock, Timer};
use super::{Change, Reason, Record, RecordedTerms, View, Voter, Voting};

pub(super) fn change(view: &View, leadership: Leadership, clock: &mut Clock) -> Option<Change> {
    let record = &view.record;
    let voters = wanted_voters(view, clock);
    if leadership.settled && leadership.revision == record.terms.revision && !record.is_settled() {
        let record = Record { claim: record.terms.quorum.clone(), ..record.clone() };
        return Some(Change { record, reason: Reason::TermsSettled });
    }
    let mut terms = RecordedTerms {
        revision: record.terms.revision,
        commit: view.policy.commit,
        quorum: Voting { acks: view.policy.acks_among(voters.len()), voters },
        down_after_ms: view.policy.down_after_ms(),
        source: view.policy.source.clone(),
    };
    // Two operators that see different replicas would undo each other's changes, so the second acts only
    // when the store has stopped.
    if terms == record.terms || (!view.leader && leadership.leased) {
        return None;
    }
    terms.revision = terms.revision.next();
    let record = Record { claim: record.claim.weakened_by(&terms.quorum), terms, ..record.clone() };
    Some(Change { record, reason: Reason::TermsChanged })
}

fn wanted_voters(view: &View, clock: &mut Clock) -> BTreeSet<Voter> {
    let mut voters: BTreeSet<Voter> = view
        .reports()
        .filter(|&(it, _)| view.policy.wants(it) && view.is_healthy(it) && view.is_in_sync(it))
        .map(|(ordinal, report)| Voter { ordinal, data: report.standing.data.clone() })
        .collect();
    let mut lapsed = Vec::new();
    for voter in &view.record.terms.quorum.voters {
        let replaced = view.report(voter.ordinal).is_some_and(|report| report.standing.data != voter.data);
        if replaced || !view.policy.wants(voter.ordinal) || voters.contains(voter) {
            continue;
        }
        let timer = Timer::OutOfSync(view.record.epoch, voter.ordinal);
        let departed = view.is_leaving(voter.ordinal) || view.pod(voter.ordinal).is_none();
        if departed || clock.has_lasted(timer, view.policy.down_after) {
            lapsed.push(voter.clone());
        } else {
            voters.insert(voter.clone());
        }
    }
    // Dropping them would let no write through, and as voters they can return without the operator.
    if voters.len() < view.policy.min_acks {
        voters.extend(lapsed);
    }
    voters
}
