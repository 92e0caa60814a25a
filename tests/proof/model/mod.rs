//! Exhaustive searches of small stores, within bounds.

mod scenarios;
mod schedule;
mod search;

use stateright::{Checker, HasDiscoveries, Model, Path};

use crate::setting;
use crate::world::{Promise, Safeguard};
use scenarios::{
    crashes, lagging_favourite, pair, partitions, scaling, switchover_with_old_orders, two_operators,
};
use search::{Action, Budget, Scenario, Search, State};

fn budget() -> Budget {
    Budget {
        disturbances: setting("STANDFAST_DISTURBANCES").unwrap_or(2),
        midway: setting("STANDFAST_MIDWAY").unwrap_or(2),
    }
}

fn story(search: &Search, path: Path<State, Action>) -> String {
    let line = |(state, action): (State, Option<Action>)| {
        let next = match action {
            None => String::new(),
            Some(Action::Proceed) => match search.advance(&mut state.clone()) {
                None => "time passes".into(),
                Some(steps) if steps.is_empty() => "a write".into(),
                Some(steps) => format!("{steps:?}"),
            },
            Some(action) => format!("{action:?}"),
        };
        format!("{}\n    {next}\n", state.world)
    };
    path.into_vec().into_iter().map(line).collect()
}

/// Searches to the end, and expects every promise kept and every milestone reached.
fn verify(scenario: Scenario) {
    let search = Search::new(scenario, budget());
    let checker = search.checker().finish_when(HasDiscoveries::AnyFailures).spawn_dfs().join();
    println!("{} states, to a depth of {}", checker.unique_state_count(), checker.max_depth());
    // The promises come first, since a broken one cuts the search short.
    for property in checker.model().properties() {
        match (checker.discovery(property.name), property.expectation.discovery_is_failure()) {
            (Some(path), true) => panic!("{} is broken by\n{}", property.name, story(checker.model(), path)),
            (None, false) => panic!("the search never reaches {}", property.name),
            _ => {}
        }
    }
}

/// Expects the same search to find the promise broken, in a world without the safeguard.
fn refute(mut scenario: Scenario, safeguard: Safeguard, promise: Promise) {
    scenario.setup.without = Some(safeguard);
    let search = Search::new(scenario, budget());
    let name = search.properties().iter().map(|it| it.name).find(|name| *name == format!("{promise:?}"));
    let name = name.expect("each promise is a property");
    let checker = search.checker().finish_when(HasDiscoveries::AnyOf([name].into())).spawn_bfs().join();
    let path = checker.discovery(name).unwrap_or_else(|| panic!("{name} holds even without {safeguard:?}"));
    println!("Without {safeguard:?}, {name} is broken by\n{}", story(checker.model(), path));
}

#[test]
fn sync_survives_partitions() {
    verify(partitions("Sync"));
}

#[test]
fn async_survives_partitions() {
    verify(partitions("Async"));
}

#[test]
fn sync_survives_crashes() {
    verify(crashes("Sync"));
}

#[test]
fn async_survives_crashes() {
    verify(crashes("Async"));
}

#[test]
fn a_pick_that_lags_catches_up_safely() {
    verify(lagging_favourite());
}

#[test]
fn two_operators_with_stale_views_do_no_harm() {
    verify(two_operators());
}

#[test]
fn a_switchover_survives_old_orders() {
    verify(switchover_with_old_orders());
}

#[test]
fn a_sync_pair_drops_its_acks_safely() {
    verify(pair("Sync"));
}

#[test]
fn an_async_pair_drops_its_acks_safely() {
    verify(pair("Async"));
}

#[test]
fn scaling_up_is_safe() {
    verify(scaling(1, 3));
}

#[test]
fn scaling_down_is_safe() {
    verify(scaling(5, 3));
}

#[test]
fn without_the_seal_a_write_is_lost() {
    refute(partitions("Sync"), Safeguard::Seal, Promise::NothingLost);
}

#[test]
fn without_the_lease_wait_there_are_two_writers() {
    refute(partitions("Async"), Safeguard::LeaseWait, Promise::OneWriter);
}

#[test]
fn without_the_lease_wait_a_read_is_stale() {
    refute(partitions("Sync"), Safeguard::LeaseWait, Promise::NoStaleRead);
}

#[test]
fn without_the_amnesia_rule_a_write_is_lost() {
    refute(lagging_favourite(), Safeguard::AmnesiaRule, Promise::NothingLost);
}

#[test]
fn without_the_amnesia_rule_the_last_copy_is_wiped() {
    refute(lagging_favourite(), Safeguard::AmnesiaRule, Promise::NoWipe);
}

#[test]
fn without_conditional_writes_there_are_two_writers() {
    refute(two_operators(), Safeguard::ConditionalWrite, Promise::OneWriter);
}

#[test]
fn without_the_weaker_claim_there_are_two_writers() {
    refute(pair("Sync"), Safeguard::WeakerClaim, Promise::OneWriter);
}
