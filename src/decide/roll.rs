//! Bringing pods up to date: replicas one at a time, each back in sync before the next, then the primary.

use super::{Decision, Ordinal, View, Waiting, switchover};

pub(super) fn step(view: &View, primary: Ordinal) -> Decision {
    // With nobody to hand over to, the data would hang on replicas that a scale-down may yet remove.
    let must_stay = !view.policy.persistent && switchover::successors(view, primary).next().is_none();
    match next(view, primary) {
        Some(next) if next == primary && must_stay => Decision::wait(Waiting::ManualRestart),
        next => Decision { replace: next.filter(|_| view.leader), ..Decision::default() },
    }
}

/// The pod whose turn it is, once the store can spare one.
pub(super) fn next(view: &View, primary: Ordinal) -> Option<Ordinal> {
    let replicas = || view.policy.ordinals().filter(|&ordinal| ordinal != primary);
    let votes = |ordinal| {
        let data = view.report(ordinal).map(|report| &report.standing.data);
        view.record.claim.voters.iter().any(|voter| voter.ordinal == ordinal && Some(&voter.data) == data)
    };
    let whole = view.record.is_settled()
        && replicas().all(|ordinal| view.is_healthy(ordinal) && view.is_in_sync(ordinal) && votes(ordinal));
    replicas().chain([primary]).find(|&ordinal| whole && view.is_outdated(ordinal))
}

/// An outdated pod that does not run holds nothing in memory, and may be what a new template repairs.
pub(super) fn stuck_pod(view: &View) -> Option<Ordinal> {
    view.policy.ordinals().filter(|_| view.leader).find(|&ordinal| {
        view.report(ordinal).is_none()
            && view.pod(ordinal).is_some_and(|pod| pod.outdated && !pod.running && !pod.terminating)
    })
}
