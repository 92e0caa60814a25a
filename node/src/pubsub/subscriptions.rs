//! What one client is subscribed to.

use std::sync::Arc;

use foldhash::HashSet;

use super::PubSub;
use crate::client::{Client, Topic};

/// They end when this is dropped.
pub struct Subscriptions {
    pubsub: Arc<PubSub>,
    client: Arc<Client>,
    names: [HashSet<Arc<[u8]>>; 3],
}

impl Subscriptions {
    pub fn new(pubsub: &Arc<PubSub>, client: &Arc<Client>) -> Self {
        Self { pubsub: pubsub.clone(), client: client.clone(), names: Default::default() }
    }

    pub fn add(&mut self, topic: Topic, name: &[u8]) {
        let name = Arc::<[u8]>::from(name);
        if self.names[topic as usize].insert(name.clone()) {
            self.pubsub.add(topic, name, &self.client);
        }
    }

    pub fn remove(&mut self, topic: Topic, name: &[u8]) {
        if self.names[topic as usize].remove(name) {
            self.pubsub.remove(topic, name, &self.client);
        }
    }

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
            names.iter().for_each(|name| self.pubsub.remove(topic, name, &self.client));
        }
    }
}
