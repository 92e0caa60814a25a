//! Who can reach whom. A message that cannot pass waits, until a newer one takes its place.

use std::collections::BTreeMap;
use std::time::Duration;

use standfast::decide::Ordinal;

use super::World;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Party {
    Node(Ordinal),
    Operator(usize),
    Api,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Obstacle {
    /// Nothing passes from the first to the second. The other way is open.
    Cut(Party, Party),
    /// It reaches no other party. Clients still reach it.
    Isolated(Party),
    /// It does nothing, while its clock runs on.
    Paused(Party),
    /// A long command keeps the node from its data, but not from its orders and leases.
    Busy(Ordinal),
    /// The node's process is not started again.
    Down(Ordinal),
}

impl Obstacle {
    pub fn blocks(self, from: Party, to: Party) -> bool {
        match self {
            Self::Cut(source, target) => (source, target) == (from, to),
            Self::Isolated(party) => from != to && (party == from || party == to),
            Self::Paused(party) => party == from || party == to,
            Self::Busy(_) | Self::Down(_) => false,
        }
    }
}

/// Since when each obstacle has stood.
#[derive(Clone, Debug, Default, PartialEq, Hash)]
pub(super) struct Network(BTreeMap<Obstacle, Duration>);

impl Network {
    pub fn impose(&mut self, obstacle: Obstacle, now: Duration) -> bool {
        !self.has(obstacle) && self.0.insert(obstacle, now).is_none()
    }

    pub fn lift(&mut self, obstacle: Obstacle) -> bool {
        self.0.remove(&obstacle).is_some()
    }

    pub fn has(&self, obstacle: Obstacle) -> bool {
        self.0.contains_key(&obstacle)
    }

    pub fn blocked_since(&self, from: Party, to: Party) -> Option<Duration> {
        self.0.iter().filter(|(obstacle, _)| obstacle.blocks(from, to)).map(|(_, since)| *since).min()
    }

    pub fn carries(&self, from: Party, to: Party) -> bool {
        self.blocked_since(from, to).is_none()
    }
}

impl World {
    pub fn obstacles(&self) -> impl Iterator<Item = Obstacle> {
        self.network.0.keys().copied()
    }
}
