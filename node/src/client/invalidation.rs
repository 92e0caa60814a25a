//! The message that tells a client to drop keys from its cache.

use crate::reply::Reply;

pub struct Invalidation {
    /// `None` for all keys.
    pub keys: Option<Vec<Vec<u8>>>,
    pub is_broadcast: bool,
    pub is_redirected: bool,
}

impl Invalidation {
    /// Takes over what the next message says, where Redis would send the two as one.
    pub(super) fn absorb(&mut self, next: &mut Self) -> bool {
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
    pub fn write(&self, is_tracked: bool, is_subscribed: bool, reply: &mut Reply) {
        if reply.is_resp3() && (self.is_redirected || is_tracked) {
            reply.push(2);
            reply.bulk("invalidate");
        } else if self.is_redirected && is_subscribed {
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
