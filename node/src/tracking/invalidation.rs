//! The message that tells a client to drop keys from its cache.

use super::{Options, Scope};
use crate::engine::Session;
use crate::reply::Reply;

pub struct Invalidation {
    /// `None` for all keys.
    keys: Option<Vec<Vec<u8>>>,
    is_broadcast: bool,
    is_redirected: bool,
}

impl Invalidation {
    pub(super) fn new(key: Option<&[u8]>, options: &Options) -> Self {
        Self {
            keys: key.map(|key| vec![key.to_vec()]),
            is_broadcast: options.scope == Scope::Broadcast,
            is_redirected: options.redirect.is_some(),
        }
    }

    /// Takes over what the next message says, where Redis would send the two as one.
    pub fn absorb(&mut self, next: &mut Self) -> bool {
        match (&mut self.keys, &mut next.keys) {
            _ if self.is_redirected != next.is_redirected => false,
            (None, None) => true,
            (Some(keys), Some(more)) if self.is_broadcast && next.is_broadcast => {
                if keys.last() != more.last() {
                    keys.append(more);
                }
                true
            }
            _ => false,
        }
    }

    /// RESP2 has no pushes, so there it reaches only a subscriber that it is redirected to.
    pub fn write(&self, session: &Session, reply: &mut Reply) {
        if reply.is_resp3() && (self.is_redirected || session.tracked.is_some()) {
            reply.push(2);
            reply.bulk("invalidate");
        } else if self.is_redirected && session.subscriptions.is_some() {
            reply.push(3);
            reply.bulk("message");
            reply.bulk("__redis__:invalidate");
        } else {
            return;
        }
        match &self.keys {
            Some(keys) => reply.bulks(keys),
            None => reply.null(),
        }
    }
}
