//! What a connection remembers from one command to the next.

use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::{Node, Replies, Transaction, Watching};
use crate::acl::User;
use crate::activity::Monitoring;
use crate::barrier::Ticket;
use crate::client::{Client, ClientKind, Handshake, Shown};
use crate::pubsub::Subscriptions;
use crate::reply::Reply;
use crate::socket::Socket;
use crate::tracking::{Scope, Tracked};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Client,
    /// Commands that a primary has run already: from the upstream, or from the append-only file.
    Log,
}

/// The reply of a command that had to wait.
pub struct Resumed {
    pub reply: Reply,
    pub ticket: Option<Ticket>,
}

impl From<Reply> for Resumed {
    fn from(reply: Reply) -> Self {
        Self { reply, ticket: None }
    }
}

/// What a command asks of its connection, in place of going on to the next request.
pub enum Interruption {
    /// Wait for the reply. The future is dropped if the client hangs up.
    Suspend(BoxFuture<'static, Resumed>),
    /// Send the replies so far, and close.
    Close,
    /// Send the replies so far, and hand the socket over.
    TakeOver(Box<dyn FnOnce(Box<dyn Socket>) -> BoxFuture<'static, ()> + Send>),
}

pub struct Session {
    pub client: Arc<Client>,
    pub origin: Origin,
    pub db: usize,
    pub authenticated: bool,
    /// `None` for the node's own work, which no rule limits.
    pub user: Option<Arc<User>>,
    /// The end of the log after this client's last write, which is what WAIT waits for.
    pub last_write: u64,
    /// What a replica has said about itself, before it asks for a sync.
    pub handshake: Option<Box<Handshake>>,
    pub interruption: Option<Interruption>,
    pub transaction: Option<Box<Transaction>>,
    pub watching: Option<Watching>,
    /// `None` rather than empty.
    pub subscriptions: Option<Box<Subscriptions>>,
    pub tracked: Option<Box<Tracked>>,
    pub monitoring: Option<Monitoring>,
    pub replies: Replies,
    /// Its commands do not count as a use of their keys.
    pub no_touch: bool,
    pub no_evict: bool,
}

impl Session {
    pub fn new(client: Arc<Client>, origin: Origin, authenticated: bool) -> Self {
        Self {
            client,
            origin,
            db: 0,
            authenticated,
            user: None,
            last_write: 0,
            handshake: None,
            interruption: None,
            transaction: None,
            watching: None,
            subscriptions: None,
            tracked: None,
            monitoring: None,
            replies: Replies::On,
            no_touch: false,
            no_evict: false,
        }
    }

    /// Ends all that a command can switch on, as RESET does.
    pub fn leave_modes(&mut self) {
        (self.transaction, self.watching, self.subscriptions) = (None, None, None);
        (self.tracked, self.monitoring) = (None, None);
        (self.replies, self.no_touch, self.no_evict) = (Replies::On, false, false);
    }

    /// Whether it may have long to wait for what it is sent, and so is never idle.
    pub fn is_listening(&self) -> bool {
        self.subscriptions.is_some() || self.monitoring.is_some()
    }

    /// Closes any client's connection. The session's own still gets its replies.
    pub fn close(&mut self, client: &Client) {
        if client.id == self.client.id {
            self.interruption = Some(Interruption::Close)
        } else {
            client.kill()
        }
    }

    /// How many channels, patterns and shard channels.
    pub fn subscription_counts(&self) -> [usize; 3] {
        self.subscriptions.as_ref().map_or([0; 3], |own| own.counts())
    }

    /// Lets other connections see the session as it is now.
    pub fn show(&self, reply: &Reply, command: &'static str, now_ms: u64) {
        let tracking = self.tracked.as_ref().map(|tracked| &tracked.options);
        self.client.profile.lock().shown = Shown {
            db: self.db,
            resp3: reply.is_resp3(),
            last: Some((command, now_ms)),
            subscriptions: self.subscription_counts(),
            queued: self.transaction.as_ref().map(|queued| (queued.steps(), queued.bytes())),
            watched_keys: self.watching.as_ref().map_or(0, Watching::keys),
            redirect: tracking.map(|options| options.redirect.unwrap_or(0)),
            is_broadcast: tracking.is_some_and(|options| options.scope == Scope::Broadcast),
            is_monitor: self.monitoring.is_some(),
            no_evict: self.no_evict,
            no_touch: self.no_touch,
        };
    }

    /// For the node's own work, with no connection behind it.
    pub fn internal(node: &Node, origin: Origin) -> Self {
        Self::new(node.clients.create(ClientKind::Normal, String::new(), String::new()), origin, true)
    }
}
