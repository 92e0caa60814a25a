//! One link for each pod that has an address.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;

use standfast_wire::control::{Caller, Hello, Instruction, Order, StoreId};
use tokio::sync::Notify;

use super::link::{Link, Target};
use crate::decide::{Contact, Loss, Ordinal, View};

pub(super) struct Links {
    store: StoreId,
    links: BTreeMap<Ordinal, Link>,
    news: Arc<Notify>,
}

impl Links {
    pub fn new(store: StoreId) -> Self {
        Self { store, links: BTreeMap::new(), news: Arc::default() }
    }

    /// Opens and closes links to match the members' addresses, and fills in their contacts.
    pub fn update(&mut self, view: &mut View, token: Option<&str>) {
        let mut before = std::mem::take(&mut self.links);
        for (&ordinal, member) in &mut view.members {
            member.contact = match (member.address.ip, token) {
                (None, _) => Contact::Lost(Loss::Gone),
                (Some(_), None) => Contact::Unknown,
                (Some(ip), Some(token)) => {
                    let target = Target {
                        address: SocketAddr::new(ip, member.address.control_port),
                        hello: Hello {
                            store: self.store.clone(),
                            token: token.into(),
                            caller: Caller::Operator,
                        },
                        down_after: view.policy.down_after,
                    };
                    let kept = before.remove(&ordinal).filter(|link| link.target == target);
                    let link = kept.unwrap_or_else(|| Link::open(target, self.news.clone()));
                    self.links.entry(ordinal).or_insert(link).contact()
                }
            };
        }
    }

    pub fn send(&mut self, view: &View, orders: &BTreeMap<Ordinal, Instruction>) {
        for (ordinal, instruction) in orders {
            if let Some(link) = self.links.get_mut(ordinal) {
                link.send(Order {
                    store: self.store.clone(),
                    epoch: view.record.epoch,
                    instruction: instruction.clone(),
                });
            }
        }
    }

    /// Returns once a contact has changed.
    pub async fn changed(&self) {
        self.news.notified().await;
    }
}
