//! What to do about a store, as a function of its record, what its nodes report, and the time.
//!
//! Nothing here does I/O, reads a clock or draws a random number, so tests and model checkers run the
//! code that ships. `docs/failover.md` gives the rules in prose.

mod decision;
mod election;
mod evidence;
mod record;
mod roll;
mod serving;
mod switchover;
mod syncs;
#[cfg(test)]
mod tests;
mod timers;
mod topology;
mod traffic;
mod view;
mod voters;

use std::time::Duration;

pub use decision::{Change, Decision, Reason, Waiting};
pub use record::{Cause, Election, Ordinal, Phase, Primary, Record, RecordedTerms, Voter, Voting};
pub use timers::Timers;
pub use traffic::{Duty, duties};
pub use view::{Contact, DEFAULT_PRIORITY, Loss, Member, Pod, Policy, Request, View};

use timers::Clock;

/// The next step for a store, and the timers to pass to the next call.
///
/// `now` counts from any fixed moment. Call it whenever the view changes, and often enough for timers.
pub fn decide(view: &View, timers: &Timers, now: Duration) -> (Decision, Timers) {
    // The record stays as it is, and says where the data is when the pods come back.
    if view.policy.replicas == 0 {
        return Default::default();
    }
    let mut clock = Clock::new(timers, now);
    let mut decision = match (election::from_nothing(view), &view.record.phase) {
        (Some(first), _) => first,
        (None, Phase::Electing(election)) => election::step(view, election, &mut clock),
        (None, Phase::Serving(primary)) => serving::step(view, primary, &mut clock),
    };
    decision.replace = decision.replace.or_else(|| roll::stuck_pod(view));
    (decision, clock.into_timers())
}
