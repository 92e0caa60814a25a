//! While a primary is on record: notice its failure, and keep every node in its place.

use std::collections::BTreeMap;

use standfast_wire::control::{Address, Instruction, Leadership, PrimarySeen, Report, Role};

use super::syncs::Syncs;
use super::timers::{Clock, Timer};
use super::{
    Cause, Contact, Decision, Loss, Ordinal, Primary, View, Waiting, election, roll, switchover, topology,
    voters,
};

pub(super) fn step(view: &View, primary: &Primary, clock: &mut Clock) -> Decision {
    let mut decision = match view.members.get(&primary.ordinal).map(|member| &member.contact) {
        Some(Contact::Answering(report)) => answering(view, primary, report, clock),
        Some(Contact::Lost(loss)) => lost(view, primary, *loss),
        Some(Contact::Unknown) | None => Decision::default(),
    };
    decision.orders.extend(follow_orders(view, primary, clock));
    decision
}

fn lost(view: &View, primary: &Primary, loss: Loss) -> Decision {
    // A force names the epoch in which the store was stuck, so it is spent once its pod has been picked.
    if let Some(target) = view.target_of(view.force).filter(|&target| target != primary.ordinal) {
        return election::start(view, Cause::Forced, Some(target));
    }
    match (lacking_agreement(view, primary), loss) {
        (Some(waiting), _) => Decision::wait(waiting),
        (None, Loss::Gone) => election::start(view, Cause::PrimaryGone, None),
        (None, Loss::Silent | Loss::Rejected) => election::start(view, Cause::PrimarySilent, None),
    }
}

/// `None` once enough replicas have lost the primary too.
fn lacking_agreement(view: &View, primary: &Primary) -> Option<Waiting> {
    let replicas =
        || view.members.keys().copied().filter(|&it| it != primary.ordinal && view.pod(it).is_some());
    let need = view.policy.quorum.min(replicas().count()).max(1);
    let have =
        replicas().filter_map(|it| view.primary_seen_by(it)).filter(|&it| it != PrimarySeen::Alive).count();
    (have < need).then_some(Waiting::Agreement { have, need })
}

fn answering(view: &View, primary: &Primary, report: &Report, clock: &mut Clock) -> Decision {
    if report.standing.run != primary.run {
        return election::start(view, Cause::PrimaryRestarted, None);
    }
    let lead = Instruction::Lead { run: primary.run.clone(), terms: (&view.record.terms).into() };
    match view.leadership() {
        None if report.fault.is_some() => election::start(view, Cause::PrimaryFaulty, None),
        None if report.leaving => election::start(view, Cause::PrimaryLeaving, None),
        None => Decision::default().and_order(primary.ordinal, lead),
        Some(leadership) if leadership.revision < view.record.terms.revision => {
            leading(view, primary, leadership, clock).and_order(primary.ordinal, lead)
        }
        Some(leadership) => leading(view, primary, leadership, clock),
    }
}

fn leading(view: &View, primary: &Primary, leadership: Leadership, clock: &mut Clock) -> Decision {
    if !leadership.leased && lacking_agreement(view, primary).is_none() {
        // If it never reached its replicas, the next primary may do no better, so do not hurry.
        let limit = if view.record.claim.acks > 0 { view.policy.down_after } else { view.policy.timeout };
        if clock.has_lasted(Timer::Isolated(view.record.epoch), limit) {
            return election::start(view, Cause::PrimaryIsolated, None);
        }
    }
    let mut decision = switchover::step(view, primary.ordinal, leadership, clock)
        .unwrap_or_else(|| roll::step(view, primary.ordinal));
    decision.waiting = decision.waiting.or_else(|| switchover::futile_request(view, primary.ordinal));
    if decision.change.is_none() {
        decision.change = voters::change(view, leadership, clock);
    }
    decision
}

/// Points each node at the primary. Those that need all the data go `parallel_syncs` at a time.
fn follow_orders(view: &View, primary: &Primary, clock: &mut Clock) -> BTreeMap<Ordinal, Instruction> {
    let mut orders = BTreeMap::new();
    if !view.members.contains_key(&primary.ordinal) {
        return orders;
    }
    let others = || view.reports().filter(|&(ordinal, _)| ordinal != primary.ordinal);
    let mut syncs = Syncs::under_way(view, others(), clock);
    for (ordinal, report) in others() {
        if report.standing.role == Role::Loading || follows(view, report, primary.ordinal, ordinal) {
            continue;
        }
        // With the primary out of sight nothing is copied, and every replica's opinion is needed.
        let starts_a_sync = !report.standing.intact
            && view.primary_seen_by(ordinal).is_none()
            && view.report(primary.ordinal).is_some();
        if !starts_a_sync || syncs.admit(view, ordinal, clock) {
            orders.insert(ordinal, follow(view, primary.ordinal, ordinal));
        }
    }
    orders
}

pub(super) fn follow(view: &View, primary: Ordinal, replica: Ordinal) -> Instruction {
    let (primary, via) = upstreams(view, primary, replica);
    Instruction::Follow {
        primary: primary.clone(),
        via: via.cloned(),
        down_after_ms: view.policy.down_after_ms(),
    }
}

fn follows(view: &View, report: &Report, primary: Ordinal, replica: Ordinal) -> bool {
    let (address, relay) = upstreams(view, primary, replica);
    let Role::Replica { primary, via, down_after_ms, .. } = &report.standing.role else {
        return false;
    };
    // When the pod is gone, its last address is the quickest way for a replica to find that out.
    report.standing.epoch == view.record.epoch
        && *down_after_ms == view.policy.down_after_ms()
        && (primary == address || address.ip.is_none())
        // Two operators that see different replicas would undo each other's chains.
        && (via.as_ref() == relay || !view.leader || address.ip.is_none())
}

fn upstreams(view: &View, primary: Ordinal, replica: Ordinal) -> (&Address, Option<&Address>) {
    let address = |ordinal| &view.members[&ordinal].address;
    (address(primary), topology::relay_of(view, primary, replica).map(address))
}
