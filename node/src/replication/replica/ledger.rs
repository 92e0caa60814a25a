//! Where the link stands in its upstream's history.
//!
//! A replica's own log is that history. A primary that imports from outside its store keeps the place on the
//! side, and logs what arrives as writes of its own, so that the store's offsets and epochs go on as ever.

use super::Upstream;
use crate::client::ClientKind;
use crate::engine::{Mode, Node};
use crate::log::{History, Place};
use crate::replication::Replication;
use crate::token::random_id;

impl Upstream {
    pub(super) fn place(&self, node: &Node) -> Option<Place> {
        match self.target.is_import {
            true => self.imported.lock().clone(),
            false => node.log.is_recording().then(|| node.log.place()),
        }
    }

    pub(super) fn offset(&self, node: &Node) -> u64 {
        match self.target.is_import {
            true => self.imported.lock().as_ref().map_or(0, |place| place.offset),
            false => node.log.end(),
        }
    }

    /// The upstream's history goes on under a new id.
    pub(super) fn branch(&self, node: &Node, id: String) {
        if let Some(place) = self.imported.lock().as_mut() {
            return place.history.id = id;
        }
        self.if_current(node, || node.log.branch(id));
        node.clients.kill_all(ClientKind::Replica);
    }

    /// `bytes` were applied, and left `db` selected. The first `written_len` end with the last change.
    pub(super) fn record(&self, node: &Node, bytes: &[u8], written_len: usize, db: usize) {
        if !self.target.is_import {
            return node.log.forward(bytes, written_len, db);
        }
        if let Some(place) = self.imported.lock().as_mut() {
            if written_len > 0 {
                node.log.append((place.db, db), &[&bytes[..written_len]]);
            }
            (place.offset, place.db) = (place.offset + bytes.len() as u64, db);
        }
    }

    /// The data now stands at `place`, or at no place of the upstream's history.
    pub(super) fn restart(&self, node: &Node, place: Option<Place>) {
        let own = node.log.place();
        let apart = |offset| Place { history: History::new(random_id(), own.history.epoch), offset, db: 0 };
        if self.target.is_import {
            // One byte on, so that the new data outranks the old in an election.
            node.log.restart_at(apart(own.offset + 1));
            node.barrier.forget_writes(own.offset + 1);
            *self.imported.lock() = place;
        } else {
            node.log.restart_at(place.unwrap_or_else(|| apart(own.offset)));
        }
        node.part::<Replication>().replicas.forget_offsets();
        node.clients.kill_all(ClientKind::Replica);
    }

    pub(super) fn set_stale(&self, node: &Node, is_stale: bool) {
        if !self.target.is_import {
            self.if_current(node, || node.mode.set(Mode::STALE, is_stale));
        }
    }

    /// Makes a change to the node's state, unless its role has moved on.
    fn if_current(&self, node: &Node, change: impl FnOnce()) {
        let _role = node.part::<Replication>().upstream.lock();
        if !self.is_stopped() {
            change();
        }
    }
}
