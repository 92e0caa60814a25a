//! The open connections, as other connections see and reach them.

mod handshake;
mod invalidation;
mod mail;
mod message;
mod profile;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::task::{Poll, Waker};
use std::time::Instant;

use futures_util::task::AtomicWaker;
use parking_lot::Mutex;

pub use handshake::{Handshake, OWN_CAPABILITY, Peer};
pub use invalidation::Invalidation;
pub use mail::{Letter, Mailbox, Outbox};
pub use message::{Message, Topic};
pub use profile::{Gauges, Profile, Shown};

use crate::config::Allowed;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ClientKind {
    Normal,
    /// A replica of this node.
    Replica,
    /// This node's link to its upstream.
    Master,
}

pub struct Client {
    pub id: u64,
    pub address: String,
    pub local_address: String,
    pub opened: Instant,
    pub kind: Mutex<ClientKind>,
    pub profile: Mutex<Profile>,
    pub gauges: Gauges,
    pub mailbox: Mailbox,
    killed: AtomicBool,
    waker: AtomicWaker,
}

impl Client {
    /// Closes the connection without sending what it still has to send.
    pub fn kill(&self) {
        self.killed.store(true, SeqCst);
        self.wake();
    }

    fn wake(&self) {
        self.waker.wake();
    }

    pub fn is_among(&self, allowed: Allowed) -> bool {
        allowed == Allowed::Yes || (allowed == Allowed::Local && self.is_local())
    }

    /// Whether it came over loopback or the Unix socket, whose address is a path and port 0.
    fn is_local(&self) -> bool {
        self.address
            .parse()
            .map_or(self.address.ends_with(":0"), |address: std::net::SocketAddr| address.ip().is_loopback())
    }

    pub fn is_killed(&self) -> bool {
        self.killed.load(SeqCst)
    }

    /// For the one task that serves the connection.
    pub fn poll_killed(&self, waker: &Waker) -> Poll<()> {
        self.waker.register(waker);
        if self.is_killed() { Poll::Ready(()) } else { Poll::Pending }
    }

    pub async fn killed(&self) {
        std::future::poll_fn(|task| self.poll_killed(task.waker())).await
    }
}

#[derive(Default)]
pub struct Clients {
    open: Mutex<BTreeMap<u64, Arc<Client>>>,
    last_id: AtomicU64,
}

impl Clients {
    /// A client that is not listed until it is [added](Self::add).
    pub fn create(&self, kind: ClientKind, address: String, local_address: String) -> Arc<Client> {
        Arc::new(Client {
            id: self.last_id.fetch_add(1, SeqCst) + 1,
            address,
            local_address,
            opened: Instant::now(),
            kind: Mutex::new(kind),
            profile: Mutex::default(),
            gauges: Gauges::default(),
            mailbox: Mailbox::default(),
            killed: AtomicBool::new(false),
            waker: AtomicWaker::new(),
        })
    }

    /// Lists the client until the result is dropped.
    pub fn add(&self, client: &Arc<Client>) -> Listing<'_> {
        self.open.lock().insert(client.id, client.clone());
        Listing { clients: self, id: client.id }
    }

    pub fn count(&self) -> usize {
        self.open.lock().len()
    }

    pub fn get(&self, id: u64) -> Option<Arc<Client>> {
        self.open.lock().get(&id).cloned()
    }

    pub fn all(&self) -> Vec<Arc<Client>> {
        self.open.lock().values().cloned().collect()
    }

    /// Has each connection look at the settings again.
    pub fn wake_all(&self) {
        self.all().iter().for_each(|client| client.wake());
    }

    pub fn kill_all(&self, kind: ClientKind) {
        self.all().iter().filter(|client| *client.kind.lock() == kind).for_each(|client| client.kill());
    }
}

pub struct Listing<'a> {
    clients: &'a Clients,
    id: u64,
}

impl Drop for Listing<'_> {
    fn drop(&mut self) {
        self.clients.open.lock().remove(&self.id);
    }
}
