//! Decisions, played against nodes that obey at once.

mod elections;
mod upkeep;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use standfast_wire::control::{
    Address, Commit, DataId, Epoch, Instruction, Leadership, Link, Offset, Position, PrimarySeen, Report,
    Role, RunId, Standing,
};

use super::*;

struct Store {
    view: View,
    timers: Timers,
    now: Duration,
    /// Nodes that take orders but never get any data.
    stalled: BTreeSet<u8>,
}

fn booted(run: &str, data: &str) -> Contact {
    Contact::Answering(Box::new(Report {
        standing: Standing {
            run: RunId(run.into()),
            data: DataId(data.into()),
            epoch: Epoch(0),
            role: Role::Unassigned,
            intact: false,
            lease_outstanding: false,
        },
        position: Position::default(),
        last_write: Offset(0),
        link: Link::None,
        leaving: false,
        fault: None,
    }))
}

impl Store {
    fn new(replicas: u8) -> Self {
        let member = |n: u8| Member {
            address: Address {
                host: n.to_string(),
                ip: Some([10, 0, 0, n].into()),
                port: 1,
                control_port: 2,
            },
            pod: Some(Pod { running: true, ..Pod::default() }),
            contact: booted(&format!("run{n}"), &format!("data{n}")),
        };
        let policy = Policy {
            replicas,
            commit: Commit::Sync,
            acks: usize::from(replicas / 2),
            min_acks: usize::from(replicas >= 3),
            quorum: 1,
            down_after: Duration::from_secs(2),
            timeout: Duration::from_secs(30),
            parallel_syncs: 1,
            priorities: BTreeMap::new(),
            persistent: false,
            is_chain: false,
            replica_of: BTreeMap::new(),
            source: None,
        };
        let members = (0..replicas).map(|n| (Ordinal(n), member(n))).collect();
        let view =
            View { policy, record: Record::default(), members, switchover: None, force: None, leader: true };
        Self { view, timers: Timers::default(), now: Duration::ZERO, stalled: BTreeSet::new() }
    }

    /// A settled store led by pod 0, with offset 100 everywhere.
    fn serving(replicas: u8) -> Self {
        let mut store = Self::new(replicas);
        store.run();
        (0..replicas).for_each(|n| store.set_offset(n, 100));
        assert_eq!((store.primary(), store.view.record.is_settled()), (Some(0), true));
        store
    }

    fn member(&mut self, n: u8) -> &mut Member {
        self.view.members.get_mut(&Ordinal(n)).unwrap()
    }

    fn pod(&mut self, n: u8) -> &mut Pod {
        self.member(n).pod.as_mut().unwrap()
    }

    fn node(&mut self, n: u8) -> &mut Report {
        match &mut self.member(n).contact {
            Contact::Answering(report) => report,
            other => panic!("node {n} is {other:?}"),
        }
    }

    fn set_offset(&mut self, n: u8, offset: u64) {
        self.node(n).position.offset = Offset(offset);
        self.node(n).last_write = Offset(offset);
    }

    fn lose(&mut self, n: u8) -> Contact {
        std::mem::replace(&mut self.member(n).contact, Contact::Lost(Loss::Silent))
    }

    fn misses_primary(&mut self, n: u8) {
        if let Role::Replica { seen, .. } = &mut self.node(n).standing.role {
            *seen = PrimarySeen::Silent;
        }
    }

    /// Pod 0 vanishes, and every replica that answers notices.
    fn lose_primary(&mut self) -> Contact {
        let contact = self.lose(0);
        let replicas: Vec<u8> = self.view.reports().map(|(ordinal, _)| ordinal.0).collect();
        replicas.into_iter().for_each(|n| self.misses_primary(n));
        contact
    }

    fn primary(&self) -> Option<u8> {
        self.view.record.serving().map(|primary| primary.ordinal.0)
    }

    fn step(&mut self) -> Decision {
        let (decision, timers) = decide(&self.view, &self.timers, self.now);
        self.timers = timers;
        for (ordinal, instruction) in &decision.orders {
            self.obey(ordinal.0, instruction.clone());
        }
        if let Some(change) = &decision.change {
            self.view.record = change.record.clone();
        }
        decision
    }

    /// Steps until nothing changes.
    fn run(&mut self) -> Decision {
        for _ in 0..50 {
            let before = self.view.clone();
            let decision = self.step();
            if self.view == before {
                return decision;
            }
        }
        panic!("the store does not come to rest: {:#?}", self.view);
    }

    fn run_after(&mut self, seconds: u64) -> Decision {
        self.run();
        self.now += Duration::from_secs(seconds);
        self.run()
    }

    fn obey(&mut self, n: u8, instruction: Instruction) {
        let epoch = self.view.record.epoch;
        let stalled = self.stalled.contains(&n);
        let position_at = |address: &Address| {
            let report = self.view.report(Ordinal(address.host.parse().unwrap()));
            report.filter(|_| !stalled).map(|report| report.position)
        };
        let mut node = self.view.report(Ordinal(n)).unwrap().clone();
        node.standing.epoch = epoch;
        match instruction {
            Instruction::Seal => (node.standing.role, node.link) = (Role::Sealed { donor: None }, Link::None),
            Instruction::CatchUp { donor } => {
                node.position = position_at(&donor).unwrap_or(node.position);
                node.standing.role = Role::Sealed { donor: Some(donor) };
            }
            Instruction::Follow { primary, via, down_after_ms } => {
                node.link = Link::FullSync;
                if let Some(position) = position_at(&primary) {
                    (node.position, node.link, node.standing.intact) = (position, Link::InSync, true);
                }
                node.standing.role = Role::Replica { primary, via, down_after_ms, seen: PrimarySeen::Alive };
            }
            Instruction::Lead { terms, .. } => {
                let met = terms.quorum.voters.len() >= terms.quorum.acks;
                let leadership =
                    Leadership { revision: terms.revision, settled: met, leased: met, holding_writes: false };
                (node.standing.role, node.standing.intact) = (Role::Primary(leadership), true);
                node.position.epoch = epoch;
            }
            Instruction::HoldWrites { .. } => {
                if let Role::Primary(leadership) = &mut node.standing.role {
                    leadership.holding_writes = true;
                }
            }
        }
        *self.node(n) = node;
    }
}

fn ordinals<const N: usize>(numbers: [u8; N]) -> BTreeSet<Ordinal> {
    numbers.into_iter().map(Ordinal).collect()
}

fn shape(voting: &Voting) -> (Vec<u8>, usize) {
    (voting.voters.iter().map(|voter| voter.ordinal.0).collect(), voting.acks)
}
