//! Holds a connection to the rules of its user.

use std::sync::Arc;

use super::{Args, Command, Error, Node, Outcome, Session};
use crate::acl::{DEFAULT_USER, Incident, Place, Reason, User};
use crate::client::{Client, Topic};
use crate::clock::unix_ms;

/// The log keeps this much of a key or a name, which a client can make as long as it likes.
const MAX_LOGGED_BYTES: usize = 1024;

impl Session {
    #[inline]
    fn restricted_user(&self) -> Option<&User> {
        self.user.as_deref().filter(|user| !user.is_unrestricted())
    }

    /// Refuses, and logs, a request that the session's user may not make.
    #[inline]
    pub fn authorize(&self, node: &Node, command: &Command, args: Args<'_>, place: Place) -> Outcome {
        let Some(user) = self.restricted_user() else { return Ok(()) };
        user.rules().check(command, args).map_err(|denial| {
            self.report(node, denial.reason, place, denial.object(command, args), user.name.as_bytes());
            denial.error(user, command, args, place)
        })
    }

    /// As [`Self::authorize`], but only asks.
    pub fn may_run(&self, command: &Command, args: Args<'_>) -> bool {
        self.restricted_user().is_none_or(|user| user.rules().check(command, args).is_ok())
    }

    /// Whether the request may read keys that it does not name.
    pub fn may_read_any_key(&self, command: &Command, args: Args<'_>) -> bool {
        self.restricted_user().is_none_or(|user| user.rules().allows_with_every_key(command, args))
    }

    /// Makes it the default user's, as a new connection is.
    pub fn log_out(&mut self, node: &Node) {
        let user = node.acl.default_user.clone();
        self.authenticated = user.rules().is_open();
        self.become_user(user);
    }

    /// `command` is the one that carries the password. A failure leaves the session as it was.
    pub fn log_in(&mut self, node: &Node, command: &[u8], name: &[u8], password: &[u8]) -> Outcome {
        let Some(user) = node.acl.user(name).filter(|user| user.rules().accepts(password)) else {
            self.report(node, Reason::Auth, Place::TopLevel, command, name);
            return Err(Error::fixed("WRONGPASS invalid username-password pair or user is disabled."));
        };
        self.authenticated = true;
        self.become_user(user);
        Ok(())
    }

    fn become_user(&mut self, user: Arc<User>) {
        self.client.profile.lock().user = (user.name != DEFAULT_USER).then(|| user.name.clone());
        self.user = Some(user);
    }

    #[cold]
    fn report(&self, node: &Node, reason: Reason, place: Place, object: &[u8], user: &[u8]) {
        let counter = match reason {
            Reason::Auth => &node.stats.acl_access_denied_auth,
            Reason::Command => &node.stats.acl_access_denied_cmd,
            Reason::Key => &node.stats.acl_access_denied_key,
            Reason::Channel => &node.stats.acl_access_denied_channel,
        };
        counter.add(1);
        let [object, user] = [object, user].map(|text| text[..text.len().min(MAX_LOGGED_BYTES)].to_vec());
        let incident = Incident { reason, place, object, user };
        node.acl.log.record(incident, self.client.describe(), unix_ms(), node.config.load().acllog_max_len);
    }
}

impl Node {
    /// The connections whose user is gone, or may no longer hear what they are subscribed to.
    pub fn outlawed_clients(&self) -> Vec<Arc<Client>> {
        let user_of = |client: &Client| self.acl.user(client.profile.lock().user().as_bytes());
        let mut outlawed = self.clients.all();
        outlawed.retain(|client| user_of(client).is_none());
        for topic in Topic::ALL {
            for (name, client) in self.pubsub.subscriptions(topic) {
                if user_of(&client)
                    .is_some_and(|user| !user.rules().allows_channel(&name, topic == Topic::Pattern))
                {
                    outlawed.push(client);
                }
            }
        }
        outlawed
    }
}
