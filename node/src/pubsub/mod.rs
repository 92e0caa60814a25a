//! Publish and subscribe: who listens to what.

mod subscriptions;

use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::RwLock;
pub use subscriptions::Subscriptions;

use crate::client::{Client, Letter, Message, Outbox, Topic};
use crate::config::EventClasses;
use crate::glob;

/// By the client's id.
type Subscribers = HashMap<u64, Arc<Client>>;

#[derive(Default)]
pub struct PubSub {
    topics: RwLock<[HashMap<Arc<[u8]>, Subscribers>; 3]>,
}

impl PubSub {
    /// Those with a subscriber.
    pub fn names(&self, topic: Topic) -> Vec<Arc<[u8]>> {
        self.topics.read()[topic as usize].keys().cloned().collect()
    }

    pub fn count(&self, topic: Topic) -> usize {
        self.topics.read()[topic as usize].len()
    }

    pub fn subscribers(&self, topic: Topic, name: &[u8]) -> usize {
        self.topics.read()[topic as usize].get(name).map_or(0, HashMap::len)
    }

    /// Each subscription of a kind: its name and its client.
    pub fn subscriptions(&self, topic: Topic) -> Vec<(Arc<[u8]>, Arc<Client>)> {
        let names = &self.topics.read()[topic as usize];
        names
            .iter()
            .flat_map(|(name, all)| all.values().map(|client| (name.clone(), client.clone())))
            .collect()
    }

    /// Sends to this node's subscribers of a channel or a shard channel, and says how many there are.
    pub fn publish(&self, topic: Topic, channel: &[u8], payload: &[u8], outbox: &mut Outbox) -> usize {
        let (topics, before) = (self.topics.read(), outbox.len());
        let by_name = topics[topic as usize].get_key_value(channel).map(|found| (topic, found));
        let patterns = (topic == Topic::Channel).then_some(&topics[Topic::Pattern as usize]);
        let by_pattern =
            patterns.into_iter().flatten().filter(|(pattern, _)| glob::matches(pattern, channel));
        for (topic, (name, clients)) in
            by_name.into_iter().chain(by_pattern.map(|found| (Topic::Pattern, found)))
        {
            let message = Arc::new(Message::new(topic, name, channel, payload));
            outbox.extend(clients.values().map(|client| (client.clone(), Letter::Message(message.clone()))));
        }
        outbox.len() - before
    }

    /// A keyspace notification, on the channels that `wanted` names. Each node makes its own, so none is logged.
    #[cold]
    pub fn notify(&self, wanted: EventClasses, db: usize, key: &[u8], event: &str, outbox: &mut Outbox) {
        let channels = [
            (EventClasses::KEYSPACE, "keyspace", key, event.as_bytes()),
            (EventClasses::KEYEVENT, "keyevent", event.as_bytes(), key),
        ];
        for (class, kind, subject, payload) in channels {
            if wanted.contains(class) {
                let channel = [format!("__{kind}@{db}__:").as_bytes(), subject].concat();
                self.publish(Topic::Channel, &channel, payload, outbox);
            }
        }
    }

    fn add(&self, topic: Topic, name: Arc<[u8]>, client: &Arc<Client>) {
        self.topics.write()[topic as usize].entry(name).or_default().insert(client.id, client.clone());
    }

    fn remove(&self, topic: Topic, name: &[u8], client: &Client) {
        let names = &mut self.topics.write()[topic as usize];
        if names
            .get_mut(name)
            .is_some_and(|clients| clients.remove(&client.id).is_some() && clients.is_empty())
        {
            names.remove(name);
        }
    }
}
