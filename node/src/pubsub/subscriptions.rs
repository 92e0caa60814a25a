//! What one client is subscribed to.

use std::sync::Arc;

use foldhash::HashSet;

use super::Topic;
use crate::engine::{Client, Context};
use crate::node::Node;

/// Never empty. They end when this is dropped.
pub struct Subscriptions {
    node: Arc<Node>,
    client: Arc<Client>,
    names: [HashSet<Arc<[u8]>>; 3],
}

impl Subscriptions {
    pub fn has(&self, topic: Topic, name: &[u8]) -> bool {
        self.names[topic as usize].contains(name)
    }

    pub fn names(&self, topic: Topic) -> Vec<Arc<[u8]>> {
        self.names[topic as usize].iter().cloned().collect()
    }

    /// In the order of [`Topic::ALL`].
    pub fn counts(&self) -> [usize; 3] {
        self.names.each_ref().map(HashSet::len)
    }
}

impl Drop for Subscriptions {
    fn drop(&mut self) {
        for (topic, names) in Topic::ALL.into_iter().zip(&self.names) {
            names.iter().for_each(|name| self.node.pubsub.remove(topic, name, &self.client));
        }
    }
}

impl Context<'_> {
    pub fn subscribe(&mut self, topic: Topic, name: &[u8]) {
        let (node, client, name) = (self.node, &self.session.client, Arc::<[u8]>::from(name));
        let none = || Subscriptions { node: node.clone(), client: client.clone(), names: Default::default() };
        let own = self.session.subscriptions.get_or_insert_with(|| Box::new(none()));
        if own.names[topic as usize].insert(name.clone()) {
            node.pubsub.add(topic, name, client);
        }
    }

    pub fn unsubscribe(&mut self, topic: Topic, name: &[u8]) {
        self.session.subscriptions.take_if(|own| {
            if own.names[topic as usize].remove(name) {
                own.node.pubsub.remove(topic, name, &own.client);
            }
            own.counts() == [0; 3]
        });
    }
}
