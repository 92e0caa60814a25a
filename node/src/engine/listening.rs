//! What a session listens to, and which of its letters it is shown.

use super::{Context, Session};
use crate::client::{Letter, Message, Topic};
use crate::pubsub::Subscriptions;
use crate::reply::Reply;

impl Context<'_> {
    pub fn subscribe(&mut self, topic: Topic, name: &[u8]) {
        let none = || Box::new(Subscriptions::new(&self.node.pubsub, &self.session.client));
        self.session.subscriptions.get_or_insert_with(none).add(topic, name);
    }

    pub fn unsubscribe(&mut self, topic: Topic, name: &[u8]) {
        self.session.subscriptions.take_if(|own| {
            own.remove(topic, name);
            own.counts() == [0; 3]
        });
    }

    /// Says how many subscribers this node has for it.
    pub fn publish(&mut self, topic: Topic, channel: &[u8], payload: &[u8]) -> usize {
        self.node.pubsub.publish(topic, channel, payload, &mut self.run.outbox)
    }
}

impl Session {
    /// Only the receiving connection knows its protocol, and what it still wants.
    pub fn write_letter(&self, letter: &Letter, reply: &mut Reply) {
        match letter {
            Letter::Message(message) if self.wants(message) => message.write(reply),
            Letter::Invalidation(invalidation) => {
                invalidation.write(self.tracked.is_some(), self.subscriptions.is_some(), reply)
            }
            Letter::RedirectBroken(id) if reply.is_resp3() => {
                reply.push(2);
                reply.bulk("tracking-redir-broken");
                reply.integer(*id as i64);
            }
            Letter::Monitored(line) if self.monitoring.is_some() => reply.simple(line),
            Letter::Message(_) | Letter::RedirectBroken(_) | Letter::Monitored(_) => {}
        }
    }

    /// Nothing follows the confirmation of an UNSUBSCRIBE: a RESP2 client would take it for a reply.
    fn wants(&self, message: &Message) -> bool {
        self.subscriptions.as_ref().is_some_and(|own| own.has(message.topic, &message.subscription))
    }
}
