//! What a seed stands for: a store, and the things that happen to it.

use fastrand::Rng;
use serde_json::json;
use standfast::decide::{Ordinal, Policy};
use standfast_wire::control::Order;

use crate::world::{Damage, Event, Health, Obstacle, Party, Setup, World, policy};

const SIZES: [u8; 6] = [1, 2, 3, 3, 3, 5];
pub const OPERATORS: usize = 2;

#[derive(Debug)]
pub struct Plan {
    pub rng: Rng,
    pub setup: Setup,
    pub policy: Policy,
    is_sync: bool,
    has_storage: bool,
    /// The kinds of trouble that this schedule has. Leaving most out makes more of the rest.
    troubles: Vec<Trouble>,
}

#[derive(Clone, Copy, Debug)]
enum Trouble {
    Crash,
    LongCrash,
    Isolation,
    Cut,
    OneWayCut,
    Pause,
    LongCommand,
    BrokenLink,
    OldOrder,
    DiskFault,
    DeletedPod,
    OperatorRestart,
    LeaderConfusion,
    Switchover,
    NewSpec,
    NewTemplate,
}

const CHORES: [Trouble; 3] = [Trouble::Switchover, Trouble::NewSpec, Trouble::NewTemplate];
const FAULTS: [Trouble; 13] = [
    Trouble::Crash,
    Trouble::LongCrash,
    Trouble::Isolation,
    Trouble::Cut,
    Trouble::OneWayCut,
    Trouble::Pause,
    Trouble::LongCommand,
    Trouble::BrokenLink,
    Trouble::OldOrder,
    Trouble::DiskFault,
    Trouble::DeletedPod,
    Trouble::OperatorRestart,
    Trouble::LeaderConfusion,
];

fn any<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn any_policy(rng: &mut Rng, replicas: u8, is_sync: bool, has_storage: bool) -> Policy {
    let mut spec = json!({
        "replicas": replicas,
        "replication": {"mode": if is_sync { "Sync" } else { "Async" }},
        "failover": {
            "downAfter": any(rng, &["1s", "1s", "2s"]),
            "timeout": "3s",
            "quorum": any(rng, &[1, 1, 1, 2]),
            "parallelSyncs": rng.u8(1..=2),
        },
    });
    if has_storage {
        spec["storage"] = json!({"size": "1Gi"});
    }
    if rng.u8(..4) == 0 {
        let acks = rng.u8(..replicas);
        (spec["replication"]["acks"], spec["replication"]["minAcks"]) = (acks.into(), rng.u8(..=acks).into());
    }
    if rng.bool() {
        let eligible = rng.u8(..replicas);
        let member = |ordinal| {
            let priority = if ordinal == eligible { 100 } else { any(rng, &[0, 1, 100, 200]) };
            json!({"ordinal": ordinal, "priority": priority})
        };
        spec["members"] = (0..replicas).map(member).collect();
    }
    policy(spec)
}

impl Plan {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let (replicas, is_sync, has_storage) = (any(&mut rng, &SIZES), rng.u8(..3) > 0, rng.bool());
        let is_gentle = rng.u8(..10) == 0;
        let troubles = if is_gentle {
            CHORES.to_vec()
        } else {
            // The first five are what makes elections, so they get a second chance.
            let kinds = [&FAULTS[..5], &FAULTS, &CHORES].concat();
            (0..rng.u8(3..10)).map(|_| any(&mut rng, &kinds)).collect()
        };
        let pods = replicas.max(any(&mut rng, &SIZES));
        let setup = Setup {
            clock_rates: (0..pods).map(|_| any(&mut rng, &[1000, 1000, 1037, 1100, 1100])).collect(),
            operators: OPERATORS,
            backlog: any(&mut rng, &[1, 4, usize::MAX]),
            is_gentle,
            without: None,
        };
        let policy = any_policy(&mut rng, replicas, is_sync, has_storage);
        Self { rng, setup, policy, is_sync, has_storage, troubles }
    }

    /// The events of one piece of trouble. `sent` has every order so far.
    pub fn trouble(&mut self, world: &World, sent: &[(Ordinal, Order)]) -> Vec<Event> {
        let (node, party, other) = (self.node(world), self.party(world), self.party(world));
        let (rng, pods) = (&mut self.rng, self.setup.clock_rates.len());
        let damage = any(rng, &[Damage::Memory, Damage::Tail, Damage::Tail, Damage::Data, Damage::Directory]);
        let cut = |from, to| Event::Impose(Obstacle::Cut(from, to));
        match any(rng, &self.troubles) {
            Trouble::Crash => vec![Event::Crash(node, damage)],
            Trouble::LongCrash => vec![Event::Crash(node, damage), Event::Impose(Obstacle::Down(node))],
            Trouble::Isolation => vec![Event::Impose(Obstacle::Isolated(party))],
            Trouble::Cut => {
                let others =
                    [other, self.party(world), self.party(world)].into_iter().filter(|&it| it != party);
                others.flat_map(|other| [cut(party, other), cut(other, party)]).collect()
            }
            Trouble::OneWayCut => (party != other).then(|| cut(party, other)).into_iter().collect(),
            Trouble::Pause => vec![Event::Impose(Obstacle::Paused(party))],
            Trouble::LongCommand => vec![Event::Impose(Obstacle::Busy(node))],
            Trouble::BrokenLink => vec![Event::Disconnect(node)],
            Trouble::OldOrder => {
                let orders = (0..5).filter_map(|_| rng.choice(sent));
                orders.map(|(node, order)| Event::Repeat(*node, order.clone())).collect()
            }
            Trouble::DiskFault => {
                vec![Event::SetHealth(node, any(rng, &[Health::Sound, Health::Faulty, Health::DiskFull]))]
            }
            Trouble::DeletedPod => vec![Event::DeletePod(node)],
            Trouble::OperatorRestart => vec![Event::RestartOperator(rng.usize(..OPERATORS))],
            Trouble::LeaderConfusion => vec![Event::SetLeader(rng.usize(..OPERATORS), rng.bool())],
            Trouble::Switchover => vec![Event::Switchover(Ordinal(rng.u8(..world.policy().replicas)))],
            Trouble::NewSpec => {
                let replicas = any(rng, &SIZES).min(pods as u8);
                vec![Event::ChangeSpec(any_policy(rng, replicas, self.is_sync, self.has_storage))]
            }
            Trouble::NewTemplate => vec![Event::ChangeTemplate],
        }
    }

    /// The primary more often than the others.
    fn node(&mut self, world: &World) -> Ordinal {
        let primary = world.record().serving().filter(|_| self.rng.u8(..4) == 0);
        primary.map_or_else(|| Ordinal(self.rng.u8(..world.policy().replicas)), |primary| primary.ordinal)
    }

    fn party(&mut self, world: &World) -> Party {
        match self.rng.u8(..10) {
            0 => Party::Api,
            1..=3 => Party::Operator(self.rng.usize(..OPERATORS)),
            _ => Party::Node(self.node(world)),
        }
    }
}
