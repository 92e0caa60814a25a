//! Moving the lead away from a primary that still works: hold writes, let the target draw level, elect.

use std::cmp::Reverse;
use std::time::Duration;

use standfast_wire::control::{Instruction, Leadership};

use super::timers::{Clock, Timer};
use super::{Cause, Decision, Ordinal, View, Waiting, election, roll, serving};

/// The node itself ends a hold after this long, so an operator that dies stalls nothing.
const HOLD_LIMIT: Duration = Duration::from_secs(2);

/// `None` if the primary should stay.
pub(super) fn step(
    view: &View,
    primary: Ordinal,
    leadership: Leadership,
    clock: &mut Clock,
) -> Option<Decision> {
    let requested = successors(view, primary).find(|&it| view.target_of(view.switchover) == Some(it));
    let cause = cause(view, primary, requested)?;
    let target = successors(view, primary)
        .filter(|&ordinal| view.is_healthy(ordinal) && view.is_in_sync(ordinal))
        .filter(|&ordinal| cause != Cause::Requested || requested == Some(ordinal))
        .min_by_key(|&ordinal| {
            let position = view.report(ordinal).map(|report| report.position);
            // While writes flow positions leapfrog, which is harmless: any of these will do.
            (
                requested != Some(ordinal),
                view.is_cordoned(ordinal),
                view.is_outdated(ordinal),
                view.policy.priority(ordinal),
                Reverse(position),
            )
        });
    let Some(target) = target else {
        return Some(Decision::wait(Waiting::Successor(cause)));
    };
    let is_level =
        leadership.holding_writes && view.report(target)?.position.offset >= view.report(primary)?.last_write;
    if is_level || clock.has_lasted(Timer::Hold(view.record.epoch), HOLD_LIMIT) {
        return Some(election::start(view, cause, Some(target)));
    }
    let decision = Decision::wait(Waiting::Handover { target });
    Some(if leadership.holding_writes {
        // The order changes nothing, but its answer comes sooner than the next heartbeat.
        decision.and_order(target, serving::follow(view, primary, target))
    } else {
        decision.and_order(primary, Instruction::HoldWrites { limit_ms: HOLD_LIMIT.as_millis() as u64 })
    })
}

/// A request for a pod that the spec does not allow to take over. It is shown, but holds nothing up.
pub(super) fn futile_request(view: &View, primary: Ordinal) -> Option<Waiting> {
    let target = view.target_of(view.switchover).filter(|&target| target != primary)?;
    successors(view, primary).all(|it| it != target).then_some(Waiting::Successor(Cause::Requested))
}

/// The pods that the spec allows to take over.
pub(super) fn successors(view: &View, primary: Ordinal) -> impl Iterator<Item = Ordinal> {
    view.policy.ordinals().filter(move |&ordinal| ordinal != primary && view.policy.priority(ordinal) != 0)
}

fn cause(view: &View, primary: Ordinal, requested: Option<Ordinal>) -> Option<Cause> {
    if view.is_leaving(primary) {
        Some(Cause::PrimaryLeaving)
    } else if !view.is_healthy(primary) {
        Some(Cause::PrimaryFaulty)
    } else if !view.leader {
        None
    } else if requested.is_some() {
        Some(Cause::Requested)
    } else if !view.policy.wants(primary) {
        Some(Cause::ScaleDown)
    } else if view.is_cordoned(primary)
        && successors(view, primary)
            .any(|it| view.is_healthy(it) && view.is_in_sync(it) && !view.is_cordoned(it))
    {
        Some(Cause::Cordoned)
    } else if view.policy.priority(primary) == 0 {
        Some(Cause::ZeroPriority)
    } else {
        let its_turn = roll::next(view, primary) == Some(primary);
        (its_turn && successors(view, primary).next().is_some()).then_some(Cause::Update)
    }
}
