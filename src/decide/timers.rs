//! How long conditions have lasted. Timers only ever delay a step; none makes a step safe.

use std::collections::BTreeMap;
use std::time::Duration;

use standfast_wire::control::Epoch;

use super::Ordinal;

/// Since when each condition has held. An operator that starts afresh has none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Timers(BTreeMap<Timer, Duration>);

impl Timers {
    /// Whether time alone can change the next decision.
    pub fn is_running(&self) -> bool {
        !self.0.is_empty()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Timer {
    Seals(Epoch),
    CatchUp(Epoch),
    Isolated(Epoch),
    Hold(Epoch),
    OutOfSync(Epoch, Ordinal),
    Syncing(Epoch, Ordinal),
    FreePlace(Epoch, Ordinal),
}

/// The time during one decision. A timer runs for as long as every decision asks about it.
pub(super) struct Clock<'a> {
    before: &'a Timers,
    after: Timers,
    now: Duration,
}

impl<'a> Clock<'a> {
    pub fn new(before: &'a Timers, now: Duration) -> Self {
        Self { before, after: Timers::default(), now }
    }

    pub fn has_lasted(&mut self, timer: Timer, limit: Duration) -> bool {
        self.keep_running(timer) >= limit
    }

    /// Starts the timer if need be, and returns how long it has run.
    pub fn keep_running(&mut self, timer: Timer) -> Duration {
        let since = self.before.0.get(&timer).copied().unwrap_or(self.now);
        self.after.0.insert(timer, since);
        self.now.saturating_sub(since)
    }

    /// Whether it ran in the decision before this one.
    pub fn was_running(&self, timer: Timer) -> bool {
        self.before.0.contains_key(&timer)
    }

    pub fn into_timers(self) -> Timers {
        self.after
    }
}
