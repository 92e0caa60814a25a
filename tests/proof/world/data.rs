//! The data path. It stands in for `replication/replica/{link,receive,apply}.rs` and
//! `authority/control/peer.rs`.

use standfast::decide::Ordinal;
use standfast_wire::control::{DataId, Epoch, Link, Offset, Position};

use super::node::Errand;
use super::{Obstacle, Party, World};

#[derive(Clone, Debug, Default, PartialEq, Hash)]
pub(super) struct Log {
    /// The epoch in which each write was made. With its index, that names it.
    pub writes: Vec<Epoch>,
    /// The epoch of its position.
    pub epoch: Epoch,
    /// The writes from here on were copied in an election, and no primary has vouched for them since.
    /// Only the ledger reads it.
    pub borrowed_from: Option<usize>,
}

impl Log {
    pub fn end(&self) -> Offset {
        Offset(self.writes.len() as u64)
    }

    pub fn position(&self) -> Position {
        Position { epoch: self.epoch, offset: self.end() }
    }

    /// How many writes the two have in common.
    pub fn shared_with(&self, other: &Self) -> usize {
        self.writes.iter().zip(&other.writes).take_while(|(ours, theirs)| ours == theirs).count()
    }

    fn note_copy(&mut self, errand: Errand, from: usize) {
        if errand.is_pick {
            self.borrowed_from = Some(self.borrowed_from.map_or(from, |earlier| earlier.min(from)));
        }
    }
}

/// The end of a link that copies.
#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub(super) struct DataLink {
    id: u64,
    /// The upstream's position when they met.
    goal: Position,
    pub stage: Link,
}

/// The end that is copied from.
#[derive(Clone, Debug, PartialEq, Hash)]
pub(super) struct Visitor {
    from: Ordinal,
    data: DataId,
    met_at: Offset,
    /// The newest acknowledgement on its way here. It outlives its sender.
    unread: Option<Offset>,
}

impl World {
    pub(super) fn write(&mut self, ordinal: Ordinal) -> Option<()> {
        let (epoch, party) = (self.leads(ordinal)?, Party::Node(ordinal));
        let is_held = self.clock(ordinal) < self.process(ordinal)?.authority.leading()?.hold_until();
        let is_stuck = self.network.has(Obstacle::Busy(ordinal)) || !self.network.carries(party, party);
        (!is_held && !is_stuck).then(|| self.node_mut(ordinal).log.writes.push(epoch))
    }

    pub(super) fn dial(&mut self, ordinal: Ordinal) -> Option<()> {
        let errand = self.process(ordinal).filter(|process| process.link.is_none())?.errand?;
        let (node, theirs) = (self.node(ordinal), &self.node(errand.upstream).log);
        let upstream = self.process(errand.upstream)?;
        upstream.authority.admit(&node.caller(errand)).ok()?;
        let goal = theirs.position();
        if goal < node.log.position() || self.network.has(Obstacle::Busy(ordinal)) {
            return None;
        }
        let shared = node.log.shared_with(theirs);
        let resumes = node.log.epoch > Epoch(0)
            && shared == node.log.writes.len()
            && theirs.writes.len() - shared <= self.setup.backlog;
        // Each node has its own series of numbers, so that the order in which nodes dial leaves no trace.
        let mut ids = (u64::from(ordinal.0)..).step_by(self.nodes.len());
        let id = ids.find(|id| !upstream.visitors.contains_key(id))?;
        let visitor = Visitor { from: ordinal, data: node.data().clone(), met_at: goal.offset, unread: None };
        self.process_mut(errand.upstream)?.visitors.insert(id, visitor);
        let stage = if resumes { Link::CatchingUp } else { Link::FullSync };
        self.process_mut(ordinal)?.link = Some(DataLink { id, goal, stage });
        Some(())
    }

    pub(super) fn copy(&mut self, ordinal: Ordinal) -> Option<()> {
        let process = self.process(ordinal).filter(|_| !self.network.has(Obstacle::Busy(ordinal)))?;
        let (errand, link) = (process.errand?, process.link?);
        if !self.process(errand.upstream).is_some_and(|upstream| upstream.visitors.contains_key(&link.id)) {
            self.process_mut(ordinal)?.link = None;
            Some(())
        } else if link.stage == Link::FullSync {
            self.install(ordinal, errand, link)
        } else {
            self.apply(ordinal, errand, link)
        }
    }

    fn install(&mut self, ordinal: Ordinal, errand: Errand, link: DataLink) -> Option<()> {
        self.audit_replacement(ordinal, errand);
        let theirs = self.node(errand.upstream).log.clone();
        let node = self.node_mut(ordinal);
        node.log.note_copy(errand, node.log.shared_with(&theirs));
        (node.log.writes, node.log.epoch) = (theirs.writes, link.goal.epoch);
        let process = node.process.as_mut()?;
        process.visitors.clear();
        process.link = Some(DataLink { stage: Link::CatchingUp, ..link });
        Some(())
    }

    fn apply(&mut self, ordinal: Ordinal, errand: Errand, link: DataLink) -> Option<()> {
        let held = self.node(ordinal).log.writes.len();
        let next = self.node(errand.upstream).log.writes.get(held).copied();
        if next.is_none() && link.stage == Link::InSync {
            return None;
        }
        let node = self.node_mut(ordinal);
        node.log.note_copy(errand, held);
        node.log.writes.extend(next);
        let (end, process) = (node.log.end(), node.process.as_mut()?);
        if link.stage == Link::CatchingUp && end >= link.goal.offset {
            node.log.epoch = link.goal.epoch;
            node.log.borrowed_from.take_if(|_| !errand.is_pick);
            process.link = Some(DataLink { stage: Link::InSync, ..link });
            process.authority.handle_caught_up(process.authority.epoch());
        }
        self.process_mut(errand.upstream)?.visitors.get_mut(&link.id)?.unread = Some(end);
        Some(())
    }

    /// Reads one of the links that `from` has made: its acknowledgement, or else its end.
    pub(super) fn hear_acks(&mut self, at: Ordinal, from: Ordinal) -> Option<()> {
        let open_link = self.process(from).and_then(|process| {
            process.link.filter(|_| process.errand.is_some_and(|it| it.upstream == at)).map(|link| link.id)
        });
        let (&id, _) = self.process(at)?.visitors.iter().find(|&(&id, visitor)| {
            visitor.from == from && (visitor.unread.is_some() || open_link != Some(id))
        })?;
        let process = self.process_mut(at)?;
        let visitor = process.visitors.get_mut(&id)?;
        match (visitor.unread.take(), process.authority.leading_in(process.authority.epoch())) {
            (Some(offset), Some(leading)) if offset >= visitor.met_at => {
                leading.handle_ack(id, &visitor.data, offset);
            }
            (Some(_), _) => {}
            (None, leading) => {
                leading.into_iter().for_each(|leading| leading.handle_link_closed(id));
                process.visitors.remove(&id);
            }
        }
        Some(())
    }
}
