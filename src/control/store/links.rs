//! One link for each pod that has an address.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;

use standfast_wire::control::{Account, Caller, Hello, Instruction, Order, Settings, StoreId};
use standfast_wire::tls::Trust;
use tokio::sync::{Notify, watch};

use super::link::{Link, Target};
use super::publish;
use crate::decide::{Contact, Loss, Ordinal, View};
use crate::resources::Briefing;

pub(super) struct Links {
    store: StoreId,
    links: BTreeMap<Ordinal, Link>,
    briefing: Option<Briefing>,
    /// Made from the briefing, and only when that changes.
    settings: BTreeMap<Ordinal, Arc<Settings>>,
    trust: watch::Receiver<Option<Trust>>,
    news: Arc<Notify>,
}

impl Links {
    pub fn new(store: StoreId, trust: watch::Receiver<Option<Trust>>) -> Self {
        Self {
            store,
            links: BTreeMap::new(),
            briefing: None,
            settings: BTreeMap::new(),
            trust,
            news: Arc::default(),
        }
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
                    let link =
                        kept.unwrap_or_else(|| Link::open(target, self.trust.clone(), self.news.clone()));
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

    /// Without a briefing, the nodes keep the settings that they have.
    pub fn configure(&mut self, briefing: Option<Briefing>) {
        if self.briefing != briefing {
            let settings = briefing.iter().flat_map(Briefing::settings);
            self.settings = settings.map(|(ordinal, it)| (ordinal, Arc::new(it))).collect();
            self.briefing = briefing;
        }
        for (ordinal, link) in &self.links {
            publish(&link.settings, self.settings.get(ordinal).cloned());
        }
    }

    /// Of the nodes that answer.
    pub fn accounts(&self) -> BTreeMap<Ordinal, Account> {
        let answering = self.links.iter().filter(|(_, link)| matches!(link.contact(), Contact::Answering(_)));
        answering.map(|(&ordinal, link)| (ordinal, link.account.borrow().clone())).collect()
    }

    /// Returns once a contact or an account has changed.
    pub async fn changed(&self) {
        self.news.notified().await;
    }
}
