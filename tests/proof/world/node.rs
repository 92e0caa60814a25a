//! A node's directory and process. It stands in for `authority/control/{mod,duty}.rs`.

use std::collections::BTreeMap;
use std::time::Duration;

use standfast::decide::Ordinal;
use standfast_node::authority::rules::{Authority, Duty, Stored};
use standfast_wire::control::{Address, Caller, DataId, Epoch, Link, Offset, Order, Report, RunId, StoreId};

use super::World;
use super::data::{DataLink, Log, Visitor};
use super::kubernetes::{Pod, ordinal_at};

/// What is lost with a process. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Damage {
    Memory,
    /// What had not reached the disk.
    Tail,
    /// All the data. The directory keeps its name and its epoch.
    Data,
    Directory,
}

#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub enum Health {
    Sound,
    /// It reports a fault.
    Faulty,
    /// It also refuses every order that it would have to store.
    DiskFull,
}

#[derive(Clone, Debug, PartialEq, Hash)]
pub(super) struct Node {
    pub pod: Option<Pod>,
    pub pods_made: u8,
    pub process: Option<Process>,
    /// With no process, what the next one will load.
    pub log: Log,
    flushed: Log,
    stored: Stored,
    runs: u32,
    clock_rate: u64,
}

#[derive(Clone, Debug, PartialEq, Hash)]
pub(super) struct Process {
    pub authority: Authority,
    /// What reports are made from instead, in a world without [`super::Safeguard::Seal`].
    pub pretence: Option<Authority>,
    pub is_loaded: bool,
    pub health: Health,
    pub errand: Option<Errand>,
    pub link: Option<DataLink>,
    /// When it last confirmed a lease on this errand.
    pub confirmed_at: Option<Duration>,
    pub visitors: BTreeMap<u64, Visitor>,
    /// Confirmations on their way here, each with the time at which it was asked for.
    pub confirmations: BTreeMap<Ordinal, (DataId, Duration)>,
    /// The end of the log when it last became the primary.
    pub promoted_at: Offset,
}

/// Where a node was sent to copy from.
#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub(super) struct Errand {
    pub upstream: Ordinal,
    /// It is a pick that catches up, and no replica.
    pub is_pick: bool,
}

pub(super) fn store_id() -> StoreId {
    StoreId::default()
}

fn new_directory(ordinal: Ordinal, runs: u32) -> Stored {
    Stored { store: store_id(), data: DataId(format!("d{ordinal}.{runs}")), epoch: Epoch(0), following: None }
}

impl Node {
    pub fn new(ordinal: Ordinal, clock_rate: u64) -> Self {
        Self {
            pod: None,
            pods_made: 0,
            process: None,
            log: Log::default(),
            flushed: Log::default(),
            stored: new_directory(ordinal, 0),
            runs: 0,
            clock_rate,
        }
    }

    pub fn data(&self) -> &DataId {
        &self.stored.data
    }

    /// How it introduces itself on `errand`.
    pub fn caller(&self, errand: Errand) -> Caller {
        let epoch = self.stored.epoch;
        if errand.is_pick {
            Caller::Pick { epoch }
        } else {
            Caller::Replica { epoch, data: self.data().clone() }
        }
    }

    /// Ends every link of the duty before, and starts on the present one.
    fn take_up(&mut self) {
        let Some(process) = &mut self.process else { return };
        (process.link, process.confirmed_at) = (None, None);
        process.visitors.clear();
        process.confirmations.clear();
        let errand = |address: Address, is_pick| Some(Errand { upstream: ordinal_at(&address), is_pick });
        process.errand = match process.authority.duty() {
            Duty::Idle => None,
            Duty::CatchUp(donor) => errand(donor, true),
            Duty::Follow { primary, .. } => errand(primary, false),
            Duty::Lead => {
                (self.log.epoch, self.log.borrowed_from) = (process.authority.epoch(), None);
                process.promoted_at = self.log.end();
                None
            }
        };
    }
}

impl World {
    pub(super) fn process(&self, ordinal: Ordinal) -> Option<&Process> {
        self.node(ordinal).process.as_ref()
    }

    pub(super) fn process_mut(&mut self, ordinal: Ordinal) -> Option<&mut Process> {
        self.node_mut(ordinal).process.as_mut()
    }

    /// The time on the node's own clock.
    pub(super) fn clock(&self, ordinal: Ordinal) -> Duration {
        Duration::from_micros(self.now.as_millis() as u64 * self.node(ordinal).clock_rate)
    }

    /// The epoch in which the node takes itself for the primary.
    pub fn leads(&self, ordinal: Ordinal) -> Option<Epoch> {
        let authority = &self.process(ordinal)?.authority;
        authority.leading().map(|_| authority.epoch())
    }

    pub(super) fn start_process(&mut self, ordinal: Ordinal) {
        let (now, node) = (self.clock(ordinal), self.node_mut(ordinal));
        node.runs += 1;
        let run = RunId(format!("r{ordinal}.{}", node.runs));
        node.process = Some(Process {
            authority: Authority::boot(node.stored.clone(), run, now),
            pretence: None,
            is_loaded: false,
            health: Health::Sound,
            errand: None,
            link: None,
            confirmed_at: None,
            visitors: BTreeMap::new(),
            confirmations: BTreeMap::new(),
            promoted_at: Offset(0),
        });
    }

    pub(super) fn finish_loading(&mut self, ordinal: Ordinal) -> Option<()> {
        let (now, process) = (self.clock(ordinal), self.process_mut(ordinal)?);
        process.authority.handle_loaded(now);
        process.is_loaded = true;
        self.node_mut(ordinal).take_up();
        Some(())
    }

    pub(super) fn end_process(&mut self, ordinal: Ordinal, damage: Damage) {
        let damage = if self.policy().persistent { damage } else { damage.max(Damage::Data) };
        let node = self.node_mut(ordinal);
        node.process = None;
        match damage {
            Damage::Memory => {}
            Damage::Tail => node.log = node.flushed.clone(),
            Damage::Data | Damage::Directory => (node.log, node.flushed) = Default::default(),
        }
        if damage == Damage::Directory {
            node.stored = new_directory(ordinal, node.runs);
        }
    }

    pub(super) fn flush(&mut self, ordinal: Ordinal) -> Option<()> {
        let node = self.node(ordinal);
        (self.policy().persistent && node.flushed != node.log).then(|| {
            let node = self.node_mut(ordinal);
            node.flushed = node.log.clone();
        })
    }

    /// `None` if the order changes nothing.
    pub(super) fn obey(&mut self, ordinal: Ordinal, order: &Order) -> Option<()> {
        let process = self.process(ordinal)?;
        let before = process.pretence.as_ref().unwrap_or(&process.authority);
        let mut after = before.clone();
        after.handle_order(order, self.node(ordinal).log.end(), self.clock(ordinal)).ok()?;
        if after == *before || (process.health == Health::DiskFull && after.stored() != before.stored()) {
            return None;
        }
        if self.only_pretends(order, &process.authority) {
            self.process_mut(ordinal)?.pretence = Some(after);
            return Some(());
        }
        let is_new_duty =
            (after.epoch(), after.duty()) != (process.authority.epoch(), process.authority.duty());
        let node = self.node_mut(ordinal);
        node.stored = after.stored();
        let process = node.process.as_mut()?;
        (process.authority, process.pretence) = (after, None);
        if is_new_duty {
            node.take_up();
        }
        Some(())
    }

    pub(super) fn report(&self, ordinal: Ordinal) -> Option<Report> {
        let (node, process) = (self.node(ordinal), self.process(ordinal)?);
        let standing = process.pretence.as_ref().unwrap_or(&process.authority).standing(self.clock(ordinal));
        Some(Report {
            standing: self.as_reported(standing),
            position: node.log.position(),
            last_write: node.log.end(),
            link: match (process.errand, process.link) {
                (None, _) => Link::None,
                (Some(_), None) => Link::Connecting,
                (Some(_), Some(link)) => link.stage,
            },
            leaving: node.pod.is_some_and(|pod| pod.deleted_at.is_some()),
            fault: (process.health != Health::Sound).then(|| format!("{:?}", process.health)),
        })
    }
}
