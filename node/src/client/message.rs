//! A published message, on its way to a subscriber.

use std::sync::Arc;

use crate::reply::Reply;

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

/// Encoded once for all who have the same subscription.
pub struct Message {
    pub topic: Topic,
    pub subscription: Arc<[u8]>,
    /// All but the header, which depends on the protocol.
    items: Reply,
}

impl Message {
    pub fn new(topic: Topic, subscription: &Arc<[u8]>, channel: &[u8], payload: &[u8]) -> Self {
        let mut items = Reply::default();
        items.bulk([topic.prefix(), "message"].concat());
        if topic == Topic::Pattern {
            items.bulk(subscription);
        }
        items.bulk(channel);
        items.bulk(payload);
        Self { topic, subscription: subscription.clone(), items }
    }

    pub fn write(&self, reply: &mut Reply) {
        reply.push(if self.topic == Topic::Pattern { 4 } else { 3 });
        reply.raw(self.items.bytes());
    }
}
