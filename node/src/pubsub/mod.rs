//! Publish and subscribe: who listens to what, and the messages on their way.

mod message;
mod notifications;
mod subscriptions;

use std::sync::Arc;

use foldhash::HashMap;
pub use message::Message;
use parking_lot::RwLock;
pub use subscriptions::Subscriptions;

use crate::engine::Client;

/// What can be subscribed to. Each has names of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Topic {
    Channel,
    Pattern,
    ShardChannel,
}

impl Topic {
    pub const ALL: [Self; 3] = [Self::Channel, Self::Pattern, Self::ShardChannel];

    /// What Redis puts before `message`, `subscribe` and `unsubscribe`.
    pub fn prefix(self) -> &'static str {
        ["", "p", "s"][self as usize]
    }
}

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
