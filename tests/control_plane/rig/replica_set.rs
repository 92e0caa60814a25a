//! One store's nodes: the shipped rules, with no data, and with links between them that take no time.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use standfast_node::authority::rules::{Authority, Duty, Stored};
use standfast_wire::control::{
    Caller, DataId, Epoch, Link, Offset, Order, Position, Refusal, Report, RunId, StoreId,
};

/// The end of every log.
const EMPTY: Offset = Offset(0);

pub(super) struct ReplicaSet {
    pub nodes: Vec<Node>,
    /// Every node reports a lease that it has given as still running.
    pub is_lease_stuck: bool,
    started: Instant,
}

pub(super) struct Node {
    pub ip: IpAddr,
    pub is_running: bool,
    pub is_leaving: bool,
    /// When it was last sent settings.
    pub configured_at: Option<Instant>,
    authority: Authority,
    position: Position,
    link: Link,
}

impl ReplicaSet {
    pub fn new(store: &StoreId, ips: &[IpAddr]) -> Self {
        let node = |&ip: &IpAddr| {
            let data = DataId(random_id());
            let stored = Stored { store: store.clone(), data, epoch: Epoch(0), following: None };
            let (authority, position) = (boot(stored, Duration::ZERO), Position::default());
            Node {
                ip,
                is_running: true,
                is_leaving: false,
                configured_at: None,
                authority,
                position,
                link: Link::None,
            }
        };
        Self { nodes: ips.iter().map(node).collect(), is_lease_stuck: false, started: Instant::now() }
    }

    /// The node comes back with its directory.
    pub fn restart(&mut self, index: usize) {
        let node = &mut self.nodes[index];
        node.authority = boot(node.authority.stored(), self.started.elapsed());
        (node.is_running, node.is_leaving) = (true, false);
    }

    pub fn obey(&mut self, index: usize, order: &Order) -> Result<(), Refusal> {
        self.nodes[index].authority.handle_order(order, EMPTY, self.started.elapsed())
    }

    pub fn report(&self, index: usize) -> Report {
        let Node { authority, position, link, is_leaving, .. } = &self.nodes[index];
        let mut standing = authority.standing(self.started.elapsed());
        standing.lease_outstanding |= self.is_lease_stuck;
        Report {
            standing,
            position: *position,
            last_write: EMPTY,
            link: *link,
            leaving: *is_leaving,
            fault: None,
        }
    }

    /// The node that would answer a write now, and its epoch.
    pub fn primary(&self) -> Option<(usize, Epoch)> {
        self.nodes.iter().enumerate().find_map(|(index, node)| {
            let is_leased = node.authority.leading()?.confirmation().lease_until > self.started.elapsed();
            (node.is_running && is_leased).then(|| (index, node.authority.epoch()))
        })
    }

    /// Lets each node do its duty once: copy from its upstream, and confirm the lease.
    pub fn exchange(&mut self) {
        for index in 0..self.nodes.len() {
            let node = &mut self.nodes[index];
            node.link = Link::None;
            match node.authority.duty() {
                _ if !node.is_running => {}
                Duty::Idle => {}
                Duty::Lead => node.position.epoch = node.authority.epoch(),
                Duty::CatchUp(donor) => {
                    if let Some(donor) = self.running_at(donor.ip) {
                        self.nodes[index].position = self.nodes[donor].position;
                    }
                }
                Duty::Follow { primary, .. } => self.follow(index, primary.ip),
            }
        }
    }

    fn follow(&mut self, index: usize, ip: Option<IpAddr>) {
        let (now, Stored { epoch, data, .. }) =
            (self.started.elapsed(), self.nodes[index].authority.stored());
        let caller = Caller::Replica { epoch, data: data.clone() };
        let primary = self.running_at(ip).filter(|&it| self.nodes[it].authority.admit(&caller).is_ok());
        let Some(leading) = primary.and_then(|it| self.nodes[it].authority.leading_in(epoch)) else {
            self.nodes[index].authority.handle_primary_refused(epoch);
            self.nodes[index].link = Link::Connecting;
            return;
        };
        leading.handle_confirmation(&data, now);
        leading.handle_ack(index as u64, &data, EMPTY);
        let replica = &mut self.nodes[index];
        replica.authority.handle_lease_request(epoch, now);
        replica.authority.handle_caught_up(epoch);
        (replica.position.epoch, replica.link) = (epoch, Link::InSync);
    }

    fn running_at(&self, ip: Option<IpAddr>) -> Option<usize> {
        self.nodes.iter().position(|node| node.is_running && Some(node.ip) == ip)
    }
}

fn boot(stored: Stored, now: Duration) -> Authority {
    let mut authority = Authority::boot(stored, RunId(random_id()), now);
    authority.handle_loaded(now);
    authority
}

/// As long as a real node's.
fn random_id() -> String {
    format!("{:040x}", getrandom::u64().unwrap())
}
