//! What happens to a store from outside: time, clients, users and failures.

use std::sync::Arc;
use std::time::Duration;

use standfast::decide::{Ordinal, Policy, Request};
use standfast_wire::control::Order;

use super::operator::Operator;
use super::{Damage, Health, Obstacle, World};

#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    Elapse(Duration),
    /// The node's log reaches its disk.
    Flush(Ordinal),
    /// A client sends a write straight to this pod.
    Write(Ordinal),
    Impose(Obstacle),
    Lift(Obstacle),
    Crash(Ordinal, Damage),
    /// The node's data link breaks. Its upstream finds out later.
    Disconnect(Ordinal),
    /// An order that was once sent arrives, however long ago and however often.
    Repeat(Ordinal, Order),
    SetHealth(Ordinal, Health),
    DeletePod(Ordinal),
    /// Every pod becomes out of date.
    ChangeTemplate,
    ChangeSpec(Policy),
    Switchover(Ordinal),
    RestartOperator(usize),
    /// The operator comes to believe that it leads, or that it does not.
    SetLeader(usize, bool),
}

impl World {
    /// False, with nothing changed, if the event cannot happen now or would make no difference.
    pub fn undergo(&mut self, event: &Event) -> bool {
        let has_happened = self.try_event(event).is_some();
        if has_happened {
            self.audit();
        }
        has_happened
    }

    fn try_event(&mut self, event: &Event) -> Option<()> {
        match *event {
            Event::Elapse(time) => self.now += time,
            Event::Flush(node) => self.flush(node)?,
            Event::Write(node) => self.write(node)?,
            Event::Impose(obstacle) => self.network.impose(obstacle, self.now).then_some(())?,
            Event::Lift(obstacle) => self.network.lift(obstacle).then_some(())?,
            Event::Crash(node, damage) => {
                self.process(node)?;
                self.end_process(node, damage);
            }
            Event::Disconnect(node) => {
                self.process(node)?.link?;
                self.process_mut(node)?.link = None;
            }
            Event::Repeat(node, ref order) => self.obey(node, order)?,
            Event::SetHealth(node, health) => {
                self.process(node).filter(|process| process.health != health)?;
                self.process_mut(node)?.health = health;
            }
            Event::DeletePod(node) => self.delete_pod(node)?,
            Event::ChangeTemplate => self.outdate_pods(),
            Event::ChangeSpec(ref policy) => {
                (self.policy() != policy).then(|| self.edit().policy = policy.clone())?;
            }
            Event::Switchover(target) => {
                self.edit().switchover = Some(Request { target, epoch: self.record().epoch });
            }
            Event::RestartOperator(id) => {
                let leader = self.operators[id].view.leader;
                self.operators[id] = Arc::new(Operator::new(&self.resource, self.nodes.len(), leader));
            }
            Event::SetLeader(id, leader) => {
                (self.operators[id].view.leader != leader).then(|| self.change_view(id).leader = leader)?;
            }
        }
        Some(())
    }
}
