//! Keeps the full syncs from one primary to `parallel_syncs` at a time.

use standfast_wire::control::{Link, Report};

use super::timers::{Clock, Timer};
use super::{Ordinal, View};

/// How many places are taken. A sync gives up its place after the policy's timeout.
pub(super) struct Syncs(usize);

impl Syncs {
    pub fn under_way<'a>(
        view: &View,
        replicas: impl Iterator<Item = (Ordinal, &'a Report)>,
        clock: &mut Clock,
    ) -> Self {
        let takes_a_place = |&(ordinal, report): &(Ordinal, &Report)| {
            let (timer, is_empty) = (Timer::Syncing(view.record.epoch, ordinal), !report.standing.intact);
            let is_syncing = match view.primary_seen_by(ordinal) {
                Some(_) => report.link == Link::FullSync || (report.link == Link::Connecting && is_empty),
                // It has been admitted, and its order is on the way.
                None => is_empty && clock.was_running(timer),
            };
            is_syncing && !clock.has_lasted(timer, view.policy.timeout)
        };
        Self(replicas.filter(takes_a_place).count())
    }

    /// Whether this replica may be told to copy the data.
    pub fn admit(&mut self, view: &View, ordinal: Ordinal, clock: &mut Clock) -> bool {
        let epoch = view.record.epoch;
        if clock.was_running(Timer::Syncing(epoch, ordinal)) {
            return true;
        }
        // Two operators would give one free place to different replicas, so the leader gets the first go.
        let is_admitted = self.0 < view.policy.parallel_syncs
            && (view.leader || clock.has_lasted(Timer::FreePlace(epoch, ordinal), view.policy.down_after));
        if is_admitted {
            self.0 += 1;
            clock.keep_running(Timer::Syncing(epoch, ordinal));
        }
        is_admitted
    }
}
