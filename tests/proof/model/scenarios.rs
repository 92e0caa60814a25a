//! The stores that are searched, and what may happen to each.

use std::collections::BTreeSet;

use serde_json::json;
use standfast::decide::{Ordinal, Policy};

use super::search::{Disturbance, Scenario};
use crate::world::Milestone::{CatchUp, Failover, RaceLost, Rivals, Stopped, TailDiscarded, VotersChanged};
use crate::world::Party::{Api, Node, Operator};
use crate::world::{Damage, Event, Milestone, Obstacle, Party, Setup, policy};

fn spec(replicas: u8, mode: &str) -> Policy {
    policy(json!({
        "replicas": replicas,
        "replication": {"mode": mode},
        "failover": {"downAfter": "2s", "timeout": "4s"},
        "storage": {"size": "1Gi"},
    }))
}

fn scenario(policy: Policy, menu: &[Vec<Disturbance>], must_reach: &[Milestone]) -> Scenario {
    let clock_rates = vec![1000; policy.replicas.into()];
    Scenario {
        setup: Setup { clock_rates, operators: 1, backlog: usize::MAX, is_gentle: false, without: None },
        policy,
        opening: Vec::new(),
        menu: menu.concat(),
        repeats_orders: false,
        must_reach: must_reach.to_vec(),
    }
}

fn nodes(pods: u8) -> impl Iterator<Item = Ordinal> + Clone {
    (0..pods).map(Ordinal)
}

fn impose(obstacles: impl IntoIterator<Item = Obstacle>) -> Vec<Disturbance> {
    obstacles.into_iter().map(|obstacle| vec![Event::Impose(obstacle)]).collect()
}

fn isolations(pods: u8) -> Vec<Disturbance> {
    impose(nodes(pods).map(|node| Obstacle::Isolated(Node(node))))
}

fn long_commands(pods: u8) -> Vec<Disturbance> {
    impose(nodes(pods).map(Obstacle::Busy))
}

/// Each way by itself, between each of these and each of those.
fn cuts(these: &[Party], those: &[Party]) -> Vec<Disturbance> {
    let pairs =
        these.iter().flat_map(|&this| those.iter().flat_map(move |&that| [(this, that), (that, this)]));
    let cuts: BTreeSet<_> = pairs.filter(|(from, to)| from != to).collect();
    impose(cuts.into_iter().map(|(from, to)| Obstacle::Cut(from, to)))
}

fn parties(pods: u8) -> Vec<Party> {
    nodes(pods).map(Node).collect()
}

/// The process is back at once.
fn restarts(pods: u8, damages: &[Damage]) -> Vec<Disturbance> {
    nodes(pods).flat_map(|node| damages.iter().map(move |&damage| vec![Event::Crash(node, damage)])).collect()
}

/// The process stays down until it is healed.
fn outages(pods: u8, damage: Damage) -> Vec<Disturbance> {
    nodes(pods).map(|node| vec![Event::Crash(node, damage), Event::Impose(Obstacle::Down(node))]).collect()
}

const EVERY_DAMAGE: [Damage; 4] = [Damage::Memory, Damage::Tail, Damage::Data, Damage::Directory];

pub fn partitions(mode: &str) -> Scenario {
    let menu = [isolations(3), cuts(&parties(3), &parties(3)), cuts(&parties(3), &[Operator(0)])];
    scenario(spec(3, mode), &menu, &[Failover, Rivals, VotersChanged, TailDiscarded, Stopped])
}

pub fn crashes(mode: &str) -> Scenario {
    let menu = [restarts(3, &EVERY_DAMAGE), outages(3, Damage::Tail), long_commands(3)];
    scenario(spec(3, mode), &menu, &[Failover, VotersChanged, Stopped])
}

/// Pod 1 has fallen behind, and is the replica that elections prefer.
pub fn lagging_favourite() -> Scenario {
    let policy = Policy { priorities: [(Ordinal(0), 1), (Ordinal(1), 2)].into(), ..spec(3, "Sync") };
    let menu = [restarts(3, &[Damage::Tail, Damage::Directory]), isolations(3)];
    Scenario {
        opening: vec![Event::Impose(Obstacle::Busy(Ordinal(1)))],
        ..scenario(policy, &menu, &[Failover, CatchUp, Stopped])
    }
}

/// The primary is cut off, and two operators deal with that, each with what it can see.
pub fn two_operators() -> Scenario {
    let operators = [Operator(0), Operator(1)];
    let menu = [cuts(&operators, &[Api]), cuts(&operators, &parties(3)[1..]), restarts(3, &[Damage::Tail])];
    let mut scenario = scenario(spec(3, "Sync"), &menu, &[Failover, Rivals, RaceLost]);
    scenario.setup.operators = 2;
    scenario.opening = vec![Event::Impose(Obstacle::Isolated(Node(Ordinal(0)))), Event::SetLeader(1, true)];
    scenario
}

pub fn switchover_with_old_orders() -> Scenario {
    let menu = [restarts(3, &[Damage::Tail, Damage::Directory]), isolations(3)];
    Scenario {
        opening: vec![Event::Switchover(Ordinal(1))],
        repeats_orders: true,
        ..scenario(spec(3, "Sync"), &menu, &[Failover, Rivals])
    }
}

/// With two pods `acks` drops to 0 and comes back.
pub fn pair(mode: &str) -> Scenario {
    let menu = [
        restarts(2, &[Damage::Tail, Damage::Directory]),
        isolations(2),
        cuts(&parties(2), &parties(2)),
        cuts(&parties(2), &[Operator(0)]),
    ];
    scenario(spec(2, mode), &menu, &[Failover, Rivals, VotersChanged, Stopped])
}

pub fn scaling(from: u8, to: u8) -> Scenario {
    let pods = from.max(to);
    let menu = [isolations(pods), restarts(pods, &[Damage::Data])];
    let mut scenario = scenario(spec(from, "Sync"), &menu, &[Failover, VotersChanged]);
    scenario.setup.clock_rates.resize(pods.into(), 1000);
    scenario.opening = vec![Event::ChangeSpec(spec(to, "Sync"))];
    scenario
}
