//! Takes a message to its subscribers.

use std::sync::Arc;

use super::Topic;
use crate::engine::{Context, Letter, Session};
use crate::glob;
use crate::reply::Reply;

/// Encoded once for all who have the same subscription.
pub struct Message {
    topic: Topic,
    subscription: Arc<[u8]>,
    /// All but the header, which depends on the protocol.
    items: Reply,
}

impl Message {
    fn new(topic: Topic, subscription: &Arc<[u8]>, channel: &[u8], payload: &[u8]) -> Self {
        let mut items = Reply::default();
        items.bulk([topic.prefix(), "message"].concat());
        if topic == Topic::Pattern {
            items.bulk(subscription);
        }
        items.bulk(channel);
        items.bulk(payload);
        Self { topic, subscription: subscription.clone(), items }
    }

    /// Nothing follows the confirmation of an UNSUBSCRIBE: a RESP2 client would take it for a reply.
    pub fn write(&self, session: &Session, reply: &mut Reply) {
        if session.subscriptions.as_ref().is_some_and(|own| own.has(self.topic, &self.subscription)) {
            reply.push(if self.topic == Topic::Pattern { 4 } else { 3 });
            reply.raw(self.items.bytes());
        }
    }
}

impl Context<'_> {
    /// Sends to this node's subscribers of a channel or a shard channel, and says how many there are.
    pub fn publish(&mut self, topic: Topic, channel: &[u8], payload: &[u8]) -> usize {
        let topics = self.node.pubsub.topics.read();
        let by_name = topics[topic as usize].get_key_value(channel).map(|found| (topic, found));
        let patterns = (topic == Topic::Channel).then_some(&topics[Topic::Pattern as usize]);
        let by_pattern =
            patterns.into_iter().flatten().filter(|(pattern, _)| glob::matches(pattern, channel));
        let mut receivers = 0;
        for (topic, (name, clients)) in
            by_name.into_iter().chain(by_pattern.map(|found| (Topic::Pattern, found)))
        {
            let message = Arc::new(Message::new(topic, name, channel, payload));
            clients.values().for_each(|client| self.send(client, Letter::Message(message.clone())));
            receivers += clients.len();
        }
        receivers
    }
}
