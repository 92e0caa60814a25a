//! Seeded schedules: a phase of faults, then a healed phase in which the store must converge.

mod plan;
mod run;

use std::collections::BTreeMap;
use std::ops::Range;

use crate::setting;
use crate::world::{Milestone, Promise, Safeguard};
use plan::Plan;
use run::{Failure, Run};

const SEEDS: u64 = 4000;

const MILESTONES: [Milestone; 7] = [
    Milestone::Failover,
    Milestone::Rivals,
    Milestone::CatchUp,
    Milestone::VotersChanged,
    Milestone::TailDiscarded,
    Milestone::Stopped,
    Milestone::RaceLost,
];

/// In how many of the schedules each milestone was reached.
fn play(seeds: Range<u64>) -> BTreeMap<Milestone, u64> {
    let (mut reached, mut failures) = (BTreeMap::new(), Vec::new());
    for seed in seeds {
        let mut run = Run::new(Plan::new(seed));
        if let Err(failure) = run.play() {
            failures.push(format!("STANDFAST_SEED={seed}: {failure:?}"));
        }
        run.reached.into_iter().for_each(|milestone| *reached.entry(milestone).or_default() += 1);
    }
    assert!(failures.is_empty(), "{} schedules failed:\n{}", failures.len(), failures.join("\n"));
    reached
}

fn traced(seed: u64) -> (Result<(), Failure>, Vec<String>) {
    let mut run = Run::new(Plan::new(seed));
    run.trace = Some(Vec::new());
    (run.play(), run.trace.unwrap_or_default())
}

/// Whether one of the usual schedules breaks the promise, once its plan has been tampered with.
fn breaks(promise: Promise, tamper: impl Fn(&mut Plan)) -> bool {
    (0..SEEDS).any(|seed| {
        let mut plan = Plan::new(seed);
        tamper(&mut plan);
        matches!(Run::new(plan).play(), Err(Failure::Broke(broken)) if broken.contains(&promise))
    })
}

#[test]
fn every_schedule_keeps_the_promises_and_converges() {
    if let Some(seed) = setting("STANDFAST_SEED") {
        let (outcome, trace) = traced(seed);
        println!("{:?}\n{}", Plan::new(seed), trace.join("\n"));
        return assert_eq!(outcome, Ok(()));
    }
    let seeds = setting("STANDFAST_SEEDS").unwrap_or(SEEDS);
    let reached = play(0..seeds);
    println!("Of {seeds} schedules, so many reached each milestone: {reached:?}");
    for milestone in MILESTONES {
        assert!(reached.get(&milestone) > Some(&(seeds / 100)), "too few schedules reach {milestone:?}");
    }
}

#[test]
fn a_seed_replays() {
    assert_eq!(traced(1), traced(1));
    assert_ne!(traced(1).1, traced(2).1);
}

#[test]
fn clocks_that_differ_by_more_than_the_lease_allows_make_two_writers() {
    let hurry = |plan: &mut Plan| plan.setup.clock_rates[1..].fill(1500);
    assert!(breaks(Promise::OneWriter, hurry));
}

#[test]
fn without_the_amnesia_rule_some_schedule_loses_a_write() {
    assert!(breaks(Promise::NothingLost, |plan| plan.setup.without = Some(Safeguard::AmnesiaRule)));
}
