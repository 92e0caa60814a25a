//! An operator's loop and links. It stands in for `control/store/{pilot,observe,links,link}.rs`.

use std::collections::BTreeMap;
use std::time::Duration;

use standfast::decide::{Contact, Loss, Member, Ordinal, Pod, Record, Timers, View, Waiting, decide};
use standfast_wire::control::Order;

use super::kubernetes::{Resource, address};
use super::node::store_id;
use super::{Party, World};

#[derive(Clone, Debug, PartialEq, Hash)]
pub(super) struct Operator {
    pub view: View,
    /// The version of the resource that the view was read from.
    version: u32,
    /// The pods as last listed, each with its UID.
    pods: Vec<Option<(u8, Pod)>>,
    timers: Timers,
    due: Due,
    pub waiting: Option<Waiting>,
    /// Orders on their way. Only the newest for each node is kept.
    orders: BTreeMap<Ordinal, Order>,
    /// A record on its way, with the version that it is to replace. It may arrive long after its sender
    /// has thought better of it.
    pub write: Option<(u32, Record)>,
    /// A deletion on its way, with the UID that it is meant for.
    deletion: Option<(Ordinal, u8)>,
}

/// When the next decision can do something that the last did not.
#[derive(Clone, Copy, Debug, PartialEq, Hash)]
enum Due {
    Now,
    After(Duration),
    OnNews,
}

impl Operator {
    pub fn new(resource: &Resource, pods: usize, leader: bool) -> Self {
        let Resource { version, policy, record, switchover } = resource.clone();
        Self {
            view: View { policy, record, members: BTreeMap::new(), switchover, force: None, leader },
            version,
            pods: vec![None; pods],
            timers: Timers::default(),
            due: Due::OnNews,
            waiting: None,
            orders: BTreeMap::new(),
            write: None,
            deletion: None,
        }
    }

    fn uid(&self, ordinal: Ordinal) -> Option<u8> {
        self.pods[usize::from(ordinal.0)].map(|(uid, _)| uid)
    }

    /// A link lasts for as long as its pod's address does.
    fn list_members(&mut self) {
        let (roster, mut before) = (self.view.roster(), std::mem::take(&mut self.view.members));
        for (ordinal, listed) in (0..).map(Ordinal).zip(&self.pods) {
            if listed.is_none() && !roster.contains(&ordinal) {
                continue;
            }
            let address = address(ordinal, self.uid(ordinal));
            let contact = match before.remove(&ordinal) {
                _ if listed.is_none() => Contact::Lost(Loss::Gone),
                Some(member) if member.address == address => member.contact,
                _ => Contact::Unknown,
            };
            self.view.members.insert(ordinal, Member { address, pod: listed.map(|(_, pod)| pod), contact });
        }
        self.due = Due::Now;
    }
}

impl World {
    pub fn order_on_its_way(&self, id: usize, ordinal: Ordinal) -> Option<&Order> {
        self.operators[id].orders.get(&ordinal)
    }

    pub(super) fn change_view(&mut self, id: usize) -> &mut View {
        let operator = self.operator_mut(id);
        operator.due = Due::Now;
        &mut operator.view
    }

    pub(super) fn read(&mut self, id: usize) -> Option<()> {
        (self.operators[id].version != self.resource.version).then(|| {
            let Resource { version, policy, record, switchover } = Resource::clone(&self.resource);
            let operator = self.operator_mut(id);
            operator.version = version;
            (operator.view.policy, operator.view.record, operator.view.switchover) =
                (policy, record, switchover);
            operator.list_members();
        })
    }

    pub(super) fn watch(&mut self, id: usize) -> Option<()> {
        let pods: Vec<_> = self.ordinals().map(|ordinal| self.listed_pod(ordinal)).collect();
        (self.operators[id].pods != pods).then(|| {
            let operator = self.operator_mut(id);
            operator.pods = pods;
            operator.list_members();
        })
    }

    pub(super) fn listen(&mut self, id: usize, ordinal: Ordinal) -> Option<()> {
        let operator = &self.operators[id];
        let is_there = Some(operator.uid(ordinal)?) == self.node(ordinal).pod.map(|pod| pod.uid);
        let contact = match self.network.blocked_since(Party::Node(ordinal), Party::Operator(id)) {
            Some(since) if self.now < since + operator.view.policy.down_after => return None,
            None if is_there => {
                self.report(ordinal).map_or(Contact::Lost(Loss::Gone), |it| Contact::Answering(Box::new(it)))
            }
            _ => Contact::Lost(Loss::Silent),
        };
        operator.view.members.get(&ordinal).filter(|member| member.contact != contact)?;
        self.change_view(id).members.get_mut(&ordinal)?.contact = contact;
        Some(())
    }

    pub(super) fn decide(&mut self, id: usize) -> Option<()> {
        let now = self.now;
        match self.operators[id].due {
            Due::OnNews => return None,
            Due::After(time) if now <= time => return None,
            Due::Now | Due::After(_) => {}
        }
        let operator = self.operator_mut(id);
        let (decision, timers) = decide(&operator.view, &operator.timers, now);
        let acts = !decision.orders.is_empty() || decision.change.is_some() || decision.replace.is_some();
        operator.due = if acts || timers.is_running() { Due::After(now) } else { Due::OnNews };
        (operator.timers, operator.waiting) = (timers, decision.waiting);
        let epoch = operator.view.record.epoch;
        for (ordinal, instruction) in decision.orders {
            operator.orders.insert(ordinal, Order { store: store_id(), epoch, instruction });
        }
        if let Some(change) = decision.change {
            operator.write = Some((operator.version, change.record));
        } else if let Some(ordinal) = decision.replace {
            operator.deletion = operator.uid(ordinal).map(|uid| (ordinal, uid));
        }
        Some(())
    }

    pub(super) fn deliver(&mut self, id: usize, ordinal: Ordinal) -> Option<()> {
        self.order_on_its_way(id, ordinal)?;
        let order = self.operator_mut(id).orders.remove(&ordinal)?;
        self.obey(ordinal, &order);
        Some(())
    }

    /// The operator learns how a call ended only from its watch, so every reply counts as lost.
    pub(super) fn call(&mut self, id: usize) -> Option<()> {
        let operator = &self.operators[id];
        if operator.write.is_some() {
            let (version, record) = self.operator_mut(id).write.take()?;
            if let Some(record) = self.as_stored(version, record) {
                self.ledger.note_record(&record);
                self.edit().record = record;
            }
        } else if let Some((ordinal, uid)) = operator.deletion {
            self.operator_mut(id).deletion = None;
            if self.node(ordinal).pod.is_some_and(|pod| pod.uid == uid) {
                self.delete_pod(ordinal);
            }
        } else {
            let view = Some(&operator.view).filter(|view| view.leader)?;
            let needed = view.record.pods_needed(view.policy.replicas, self.size);
            self.size = Some(needed).filter(|&needed| needed != self.size)?;
        }
        Some(())
    }
}
