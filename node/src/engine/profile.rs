//! What CLIENT LIST shows of a connection.

use super::{Client, ClientKind, Session};
use crate::clock::unix_ms;
use crate::reply::Reply;

/// The connection brings it up to date after each batch.
#[derive(Default)]
pub struct Profile {
    pub name: String,
    pub library: String,
    pub library_version: String,
    /// `None` for the default user.
    pub user: Option<String>,
    /// How many channels, patterns and shard channels.
    pub subscriptions: [usize; 3],
    db: usize,
    resp3: bool,
    /// The last command, and when it ran.
    last: Option<(&'static str, u64)>,
}

impl Profile {
    pub fn user(&self) -> &str {
        self.user.as_deref().unwrap_or("default")
    }

    pub fn is_subscribed(&self) -> bool {
        self.subscriptions != [0; 3]
    }
}

impl Session {
    /// Lets other connections see the session as it is now.
    pub fn show(&self, reply: &Reply, command: &'static str, now_ms: u64) {
        let mut profile = self.client.profile.lock();
        (profile.db, profile.resp3, profile.last) = (self.db, reply.is_resp3(), Some((command, now_ms)));
        profile.subscriptions = self.subscription_counts();
    }
}

impl Client {
    /// Its line of CLIENT LIST.
    pub fn describe(&self) -> String {
        let Self { id, address, local_address, .. } = self;
        let (kind, age) = (*self.kind.lock(), self.opened.elapsed().as_secs());
        let profile = self.profile.lock();
        let Profile { name, library, library_version, db, subscriptions: [sub, psub, ssub], .. } = &*profile;
        let (command, idle) = profile
            .last
            .map_or(("NULL", age), |(name, at_ms)| (name, unix_ms().saturating_sub(at_ms) / 1000));
        let flags = match kind {
            ClientKind::Normal => "N",
            ClientKind::Replica => "S",
            ClientKind::Master => "M",
        };
        let (user, resp) = (profile.user(), if profile.resp3 { 3 } else { 2 });
        format!(
            "id={id} addr={address} laddr={local_address} name={name} age={age} idle={idle} flags={flags} db={db} \
             sub={sub} psub={psub} ssub={ssub} cmd={command} user={user} resp={resp} lib-name={library} \
             lib-ver={library_version}"
        )
    }
}
