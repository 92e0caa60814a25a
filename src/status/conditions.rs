//! `Ready`, `Degraded` and `Progressing`.

use std::collections::BTreeSet;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};

use super::{Facts, Note, members};
use crate::api::MemberLink;
use crate::decide::{Ordinal, Phase, Waiting};

pub(super) fn conditions(facts: &Facts, before: &[Condition]) -> Vec<Condition> {
    let condition = |kind: &str, holds: bool, note: Note| {
        let status = if holds { "True" } else { "False" };
        let unchanged = before.iter().find(|it| it.type_ == kind && it.status == status);
        Condition {
            type_: kind.into(),
            status: status.into(),
            reason: note.reason.into(),
            message: note.message,
            observed_generation: facts.store.metadata.generation,
            last_transition_time: unchanged.map_or(Time(facts.now), |it| it.last_transition_time.clone()),
        }
    };
    let (unready, degraded, progress) = (unready(facts), degraded(facts), progress(facts));
    let serving = || match facts.source() {
        Some(_) => Note::new("Importing", "the store copies its source, and every replica is in sync"),
        None => Note::new("Serving", "the store takes writes, and every replica is in sync"),
    };
    vec![
        condition("Ready", unready.is_none(), unready.unwrap_or_else(serving)),
        condition("Degraded", degraded.is_some(), degraded.unwrap_or_else(|| Note::new("Healthy", ""))),
        condition("Progressing", progress.is_some(), progress.unwrap_or_else(|| Note::new("Idle", ""))),
    ]
}

fn unready(facts: &Facts) -> Option<Note> {
    let Facts { store, view, .. } = facts;
    if view.policy.replicas == 0 {
        return Some(Note::new("Stopped", "the store is scaled to zero"));
    } else if view.members.values().all(|member| member.pod.is_none()) {
        return spec_problem(facts).or_else(|| Some(Note::new("Starting", "no pod exists yet")));
    }
    outage(facts).or_else(|| failing_source(facts)).or_else(|| failing_pods(facts)).or_else(|| {
        if !view.record.is_settled() {
            return Some(Note::new("Settling", "the voters do not yet hold all of the primary's data"));
        }
        let unrouted = view.policy.ordinals().find(|&ordinal| !facts.is_ready(ordinal))?;
        Some(Note::new("Routing", format!("{} is not yet in its Service", store.pod_name(unrouted))))
    })
}

fn degraded(facts: &Facts) -> Option<Note> {
    let is_excused = facts.view.policy.replicas == 0 || facts.view.record.is_starting();
    let bad_request = || facts.waiting.filter(|it| matches!(it, Waiting::Successor(_)));
    spec_problem(facts)
        .or_else(|| outage(facts).or_else(|| failing_pods(facts)).filter(|_| !is_excused))
        .or_else(|| bad_request().map(|waiting| Note::of_waiting(facts.store, waiting)))
}

fn progress(facts: &Facts) -> Option<Note> {
    let Facts { store, view, .. } = facts;
    if let Phase::Electing(election) = &view.record.phase
        && view.policy.replicas > 0
    {
        return Some(Note::new("Electing", election.cause.to_string()));
    }
    if let Some(waiting @ (Waiting::Handover { .. } | Waiting::ManualRestart)) = facts.waiting {
        return Some(Note::of_waiting(store, waiting));
    }
    if view.members.iter().any(|(&ordinal, member)| member.pod.is_some() != view.policy.wants(ordinal)) {
        return Some(Note::new("Scaling", format!("the spec asks for {} pods", view.policy.replicas)));
    }
    if !facts.is_applied {
        return Some(Note::new("Applying", "the StatefulSet does not have the present spec yet"));
    }
    let outdated = view.policy.ordinals().filter(|&ordinal| view.is_outdated(ordinal)).count();
    (outdated > 0).then(|| Note::new("Updating", format!("pods still to be replaced: {outdated}")))
}

fn spec_problem(facts: &Facts) -> Option<Note> {
    let rejected: BTreeSet<&str> =
        facts.accounts.values().flat_map(|it| &it.rejected).map(String::as_str).collect();
    let problems: Vec<&str> = facts.problem.into_iter().chain(rejected).collect();
    (!problems.is_empty()).then(|| Note::of_problem(&problems.join("; ")))
}

fn failing_source(facts: &Facts) -> Option<Note> {
    let source = facts.source().filter(|source| source.link != MemberLink::InSync)?;
    Some(Note::new(
        "SourceNotCopied",
        source.problem.unwrap_or_else(|| "the primary is copying its source".into()),
    ))
}

/// Why the store is not known to take writes.
fn outage(facts: &Facts) -> Option<Note> {
    let Facts { store, view, .. } = facts;
    if facts.takes_writes() {
        return None;
    }
    Some(match (view.leadership(), facts.waiting, &view.record.phase) {
        (Some(_), ..) => Note::new(
            "TooFewReplicas",
            format!(
                "the primary answers only while {} of its voters confirm it; see spec.replication.minAcks",
                view.record.terms.quorum.acks
            ),
        ),
        (None, Some(waiting), _) => Note::of_waiting(store, waiting),
        (None, None, Phase::Electing(election)) => Note::new("Electing", election.cause.to_string()),
        (None, None, Phase::Serving(primary)) => {
            Note::new("Promoting", format!("{} is taking over", store.pod_name(primary.ordinal)))
        }
    })
}

fn failing_pods(facts: &Facts) -> Option<Note> {
    let describe = |ordinal: Ordinal| {
        let problem = members::problem(facts, ordinal).unwrap_or_else(|| "not yet in sync".into());
        format!("{}: {problem}", facts.store.pod_name(ordinal))
    };
    let failing: Vec<String> =
        facts.view.policy.ordinals().filter(|&it| !facts.is_working(it)).map(describe).collect();
    (!failing.is_empty()).then(|| Note::new("PodsNotReady", failing.join("; ")))
}
