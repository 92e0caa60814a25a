//! What clients may have been told, and whether the store stands by it. No program can see any of this.
//!
//! Clients are everywhere and never wait: whatever a primary could answer counts as answered.

use std::collections::{BTreeMap, BTreeSet};

use standfast::decide::{Ordinal, Record};
use standfast_wire::control::{Commit, Epoch};

use super::World;
use super::data::Log;
use super::node::Errand;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Promise {
    /// No two nodes hold a lease at once, and only an epoch's one recorded pick leads in it.
    OneWriter,
    /// A primary holds every write that is owed from its own epoch or an earlier one.
    NothingLost,
    /// No node answers once the primary of a later epoch has.
    NoStaleRead,
    /// A full sync comes from a recorded primary or a sealed donor, never moves a position back, and takes
    /// no owed write from a node that keeps it.
    NoWipe,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Write {
    index: usize,
    made_in: Epoch,
}

impl Write {
    fn is_in(self, log: &Log) -> bool {
        log.writes.get(self.index) == Some(&self.made_in)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Hash)]
pub(super) struct Ledger {
    /// The writes that must not be lost, each with the epoch in which it became so. In `Sync` those are all
    /// that a client was told of or could read; in `Async`, those that reached every pod. One stays here for
    /// as long as some node [keeps](World::keeps) it.
    owed: BTreeMap<Write, Epoch>,
    /// The last epoch whose primary has answered, and how much of its log is owed.
    answered: (Epoch, usize),
    picks: BTreeMap<Epoch, Ordinal>,
    broken: BTreeSet<Promise>,
}

impl Ledger {
    pub fn note_record(&mut self, record: &Record) {
        if let Some(primary) = record.serving() {
            self.picks.entry(record.epoch).or_insert(primary.ordinal);
        }
    }

    fn require(&mut self, promise: Promise, holds: bool) {
        if !holds {
            self.broken.insert(promise);
        }
    }
}

impl World {
    pub fn broken_promises(&self) -> &BTreeSet<Promise> {
        &self.ledger.broken
    }

    /// How much of its log the node may tell clients of, if it may answer at all. As `Barrier::check`.
    pub(super) fn answers_up_to(&self, ordinal: Ordinal) -> Option<usize> {
        let process = self.process(ordinal)?;
        let confirmation = process.authority.leading()?.confirmation();
        let committed = confirmation.committed.filter(|committed| *committed >= process.promoted_at)?;
        let told = committed.min(self.node(ordinal).log.end());
        (self.clock(ordinal) < confirmation.lease_until).then_some(told.0 as usize)
    }

    fn has_lease(&self, ordinal: Ordinal) -> bool {
        let leading = self.process(ordinal).and_then(|process| process.authority.leading());
        leading.is_some_and(|leading| self.clock(ordinal) < leading.confirmation().lease_until)
    }

    /// Whether the spec or the record names the pod.
    fn is_member(&self, ordinal: Ordinal) -> bool {
        self.policy().wants(ordinal) || self.record().ordinals().any(|it| it == ordinal)
    }

    /// What "a node that held it survives" means: a member has the write, in memory or on disk, and has it
    /// as a primary or as a replica that has caught up, in the epoch `since` or a later one.
    fn keeps(&self, ordinal: Ordinal, write: Write, since: Epoch) -> bool {
        let log = &self.node(ordinal).log;
        write.is_in(log)
            && log.epoch >= since
            && log.borrowed_from.is_none_or(|from| write.index < from)
            && self.is_member(ordinal)
    }

    pub(super) fn audit(&mut self) {
        if !self.setup.is_gentle {
            let mut owed = std::mem::take(&mut self.ledger.owed);
            owed.retain(|&write, &mut since| self.ordinals().any(|it| self.keeps(it, write, since)));
            self.ledger.owed = owed;
        }
        let primaries: Vec<_> = self.ordinals().filter_map(|it| Some((it, self.leads(it)?))).collect();
        let is_alone = primaries.len() < 2 || primaries.iter().filter(|it| self.has_lease(it.0)).count() < 2;
        self.ledger.require(Promise::OneWriter, is_alone);
        for &(ordinal, epoch) in &primaries {
            self.ledger.require(Promise::OneWriter, self.ledger.picks.get(&epoch) == Some(&ordinal));
            if let Some(told) = self.answers_up_to(ordinal) {
                self.ledger.require(Promise::NoStaleRead, epoch >= self.ledger.answered.0);
                self.note_answers(ordinal, epoch, told);
            }
        }
        for (ordinal, epoch) in primaries {
            let log = &self.node(ordinal).log;
            let is_whole = self.ledger.owed.iter().all(|(write, &since)| since > epoch || write.is_in(log));
            self.ledger.require(Promise::NothingLost, is_whole);
        }
    }

    fn note_answers(&mut self, primary: Ordinal, epoch: Epoch, told: usize) {
        let end = if self.policy().commit == Commit::Sync || self.setup.is_gentle {
            told
        } else {
            let logs = self.ordinals().filter(|&it| self.is_member(it)).map(|it| &self.node(it).log);
            logs.map(|log| if log.epoch == epoch { log.writes.len() } else { 0 }).fold(told, usize::min)
        };
        let (last_epoch, last_end) = self.ledger.answered;
        for index in if last_epoch == epoch { last_end..end } else { 0..end } {
            let write = Write { index, made_in: self.node(primary).log.writes[index] };
            self.ledger.owed.entry(write).or_insert(epoch);
        }
        self.ledger.answered = self.ledger.answered.max((epoch, end));
    }

    /// The node is about to give up its data for its upstream's.
    pub(super) fn audit_replacement(&mut self, ordinal: Ordinal, errand: Errand) {
        let theirs = &self.node(errand.upstream).log;
        let is_recorded = self.ledger.picks.get(&theirs.epoch) == Some(&errand.upstream);
        let mut kept = self.ledger.owed.iter().filter(|&(&write, &since)| self.keeps(ordinal, write, since));
        let is_safe = (errand.is_pick || is_recorded)
            && theirs.position() >= self.node(ordinal).log.position()
            && kept.all(|(write, _)| write.is_in(theirs));
        self.ledger.require(Promise::NoWipe, is_safe);
    }
}
