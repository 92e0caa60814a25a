//! The attached replicas, and how far each has come.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::client::Handshake;
use crate::config::Config;
use crate::engine::{Mode, Node};
use crate::replication::Replication;

/// How long a primary that shuts down waits for its replicas.
const DRAIN_LIMIT: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    AwaitingSnapshot,
    ReceivingSnapshot,
    Online,
}

impl Phase {
    pub fn name(self) -> &'static str {
        match self {
            Self::AwaitingSnapshot => "wait_bgsave",
            Self::ReceivingSnapshot => "send_bulk",
            Self::Online => "online",
        }
    }
}

#[derive(Clone, Copy)]
pub struct Progress {
    pub phase: Phase,
    /// The log is kept for it from here on.
    pub(super) sent: Option<u64>,
    pub acked: u64,
    pub has_acked: bool,
    /// What it has on disk, in its append-only file.
    pub stored: Option<u64>,
    pub heard: Instant,
}

pub struct Replica {
    /// As it announces itself.
    pub address: (String, u16),
    pub(super) handshake: Handshake,
    pub(super) progress: Mutex<Progress>,
}

impl Replica {
    pub(super) fn new(handshake: Handshake, peer_address: &str) -> Self {
        let ip =
            || peer_address.rsplit_once(':').map_or("", |(ip, _)| ip.trim_matches(['[', ']'])).to_owned();
        let progress = Progress {
            phase: Phase::AwaitingSnapshot,
            sent: None,
            acked: 0,
            has_acked: false,
            stored: None,
            heard: Instant::now(),
        };
        let address = (handshake.host.clone().unwrap_or_else(ip), handshake.port);
        Self { address, handshake, progress: Mutex::new(progress) }
    }

    pub fn progress(&self) -> Progress {
        *self.progress.lock()
    }

    pub fn is_online(&self) -> bool {
        self.progress().phase == Phase::Online
    }

    pub(super) fn enter(&self, phase: Phase) {
        let mut progress = self.progress.lock();
        (progress.phase, progress.heard) = (phase, Instant::now());
    }
}

impl fmt::Display for Replica {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.address.0, self.address.1)
    }
}

#[derive(Default)]
pub struct Replicas {
    attached: Mutex<Vec<Arc<Replica>>>,
    changed: Notify,
    highest_ack: AtomicU64,
    /// The end of the log after the last request for acknowledgements.
    asked_at: AtomicU64,
}

impl Replicas {
    pub fn all(&self) -> Vec<Arc<Replica>> {
        self.attached.lock().clone()
    }

    pub fn is_empty(&self) -> bool {
        self.attached.lock().is_empty()
    }

    pub(super) fn attach(&self, replica: Arc<Replica>) {
        self.attached.lock().push(replica);
    }

    pub(super) fn detach(&self, replica: &Arc<Replica>) {
        self.attached.lock().retain(|attached| !Arc::ptr_eq(attached, replica));
        self.wake_waiters();
    }

    pub(super) fn note_ack(&self, replica: &Replica, offset: u64, stored: Option<u64>) {
        {
            let mut progress = replica.progress.lock();
            (progress.acked, progress.has_acked) = (progress.acked.max(offset), true);
            progress.stored = stored;
        }
        replica.handshake.peer.iter().for_each(|peer| peer.acknowledged(offset));
        self.highest_ack.fetch_max(offset, SeqCst);
        self.wake_waiters();
    }

    /// Also of replicas that have left since.
    pub fn highest_ack(&self) -> u64 {
        self.highest_ack.load(SeqCst)
    }

    /// The log has started afresh, so its old offsets mean nothing.
    pub fn forget_offsets(&self) {
        self.highest_ack.store(0, SeqCst);
        self.asked_at.store(0, SeqCst);
    }

    /// The caller has the keyspace to itself.
    pub fn ask_for_acks(&self, node: &Node) {
        if !self.is_empty() && !node.mode.is(Mode::REPLICA) && self.asked_at.load(SeqCst) != node.log.end() {
            node.log.append_signal(&["REPLCONF", "GETACK", "*"]);
            self.asked_at.store(node.log.end(), SeqCst);
        }
    }

    pub fn wake_waiters(&self) {
        self.changed.notify_waiters();
    }

    /// Asks `found` after each acknowledgement, until it has an answer or the time is up.
    pub async fn wait_until<T>(
        &self,
        timeout: Option<Duration>,
        found: impl Fn(&[Arc<Replica>]) -> Option<T>,
    ) -> Option<T> {
        let search = async {
            loop {
                let changed = self.changed.notified();
                if let Some(answer) = found(&self.all()) {
                    return answer;
                }
                changed.await;
            }
        };
        tokio::time::timeout(timeout.unwrap_or(Duration::MAX), search).await.ok()
    }

    /// How many count for `min-replicas-to-write`, if that is in force.
    pub fn good_count(&self, config: &Config) -> Option<usize> {
        let is_good = |progress: &Progress| {
            progress.phase == Phase::Online
                && progress.heard.elapsed().as_secs() <= config.min_replicas_max_lag.as_secs()
        };
        (config.min_replicas_to_write > 0 && !config.min_replicas_max_lag.is_zero())
            .then(|| self.attached.lock().iter().map(|replica| replica.progress()).filter(is_good).count())
    }

    pub fn check_count(&self, node: &Node) {
        let config = node.config.load();
        let too_few = self.good_count(&config).is_some_and(|good| good < config.min_replicas_to_write);
        node.mode.set(Mode::TOO_FEW_REPLICAS, too_few);
    }
}

/// Before a shutdown, with writes held: gives the replicas time to get the last ones.
pub async fn drain(node: &Node) {
    let replicas = &node.part::<Replication>().replicas;
    if replicas.is_empty() || node.mode.is(Mode::REPLICA) {
        return;
    }
    node.keyspace.alone(|_| replicas.ask_for_acks(node)).await;
    let last_write = node.log.span().last_write;
    let lags = |replica: &Arc<Replica>| replica.is_online() && replica.progress().acked < last_write;
    if replicas.wait_until(Some(DRAIN_LIMIT), |all| (!all.iter().any(lags)).then_some(())).await.is_none() {
        tracing::warn!("Shutting down although a replica lacks the last writes");
    }
}
