//! One store, with its nodes, its operators, Kubernetes and the network between them.
//!
//! Every decision is made by `standfast::decide` or `standfast_node::authority::rules`. The code here stands
//! in for their I/O. It chooses nothing: a driver says which [`Step`] or [`Event`] comes next.

mod data;
mod event;
mod kubernetes;
mod lease;
mod ledger;
mod milestone;
mod network;
mod node;
mod operator;
mod safeguard;
mod step;
mod summary;

use std::sync::Arc;
use std::time::Duration;

pub use event::Event;
pub use kubernetes::policy;
pub use ledger::Promise;
pub use milestone::Milestone;
pub use network::{Obstacle, Party};
pub use node::{Damage, Health};
pub use safeguard::Safeguard;
use standfast::decide::{Ordinal, Policy, Record};
pub use step::Step;

use kubernetes::Resource;
use ledger::Ledger;
use network::Network;
use node::Node;
use operator::Operator;

/// What stays the same for the life of a world.
#[derive(Clone, Debug, PartialEq, Hash)]
pub struct Setup {
    /// One for each pod that there may ever be: how many microseconds its clock counts in a millisecond.
    pub clock_rates: Vec<u64>,
    pub operators: usize,
    /// A replica that lacks more writes than this needs a full sync.
    pub backlog: usize,
    /// Nothing will fail, so no acknowledged write may be lost, in either mode.
    pub is_gentle: bool,
    pub without: Option<Safeguard>,
}

/// Copies share the parts that neither has changed.
#[derive(Clone, Debug, PartialEq, Hash)]
pub struct World {
    setup: Arc<Setup>,
    now: Duration,
    resource: Arc<Resource>,
    /// How many pods the StatefulSet asks for.
    size: u8,
    nodes: Vec<Arc<Node>>,
    operators: Vec<Arc<Operator>>,
    network: Network,
    ledger: Ledger,
}

impl World {
    /// A store that has just been created, and has no pod yet.
    pub fn new(setup: Setup, policy: Policy) -> Self {
        let resource = Resource { version: 0, policy, record: Record::default(), switchover: None };
        let pods = setup.clock_rates.len();
        let node = |(ordinal, &rate)| Arc::new(Node::new(Ordinal(ordinal), rate));
        let operator = |id| Arc::new(Operator::new(&resource, pods, id == 0));
        Self {
            now: Duration::ZERO,
            size: 0,
            nodes: (0..).zip(&setup.clock_rates).map(node).collect(),
            operators: (0..setup.operators).map(operator).collect(),
            network: Network::default(),
            ledger: Ledger::default(),
            resource: Arc::new(resource),
            setup: Arc::new(setup),
        }
    }

    pub fn now(&self) -> Duration {
        self.now
    }

    pub fn policy(&self) -> &Policy {
        &self.resource.policy
    }

    pub fn record(&self) -> &Record {
        &self.resource.record
    }

    pub fn ordinals(&self) -> impl Iterator<Item = Ordinal> + use<> {
        (0..self.nodes.len() as u8).map(Ordinal)
    }

    /// Differs whenever more has happened than renewals of leases, running timers and futile writes.
    pub fn picture(&self) -> impl PartialEq + use<> {
        let may_land = |(version, _): &(u32, Record)| *version == self.resource.version;
        let reports: Vec<_> = self.ordinals().map(|ordinal| self.report(ordinal)).collect();
        let operators: Vec<_> =
            self.operators.iter().map(|it| (it.view.clone(), it.write.clone().filter(may_land))).collect();
        (self.resource.version, reports, operators)
    }

    fn node(&self, ordinal: Ordinal) -> &Node {
        &self.nodes[usize::from(ordinal.0)]
    }

    fn node_mut(&mut self, ordinal: Ordinal) -> &mut Node {
        Arc::make_mut(&mut self.nodes[usize::from(ordinal.0)])
    }

    fn operator_mut(&mut self, id: usize) -> &mut Operator {
        Arc::make_mut(&mut self.operators[id])
    }
}
