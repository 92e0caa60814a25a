//! The side that follows an upstream.

mod apply;
mod connection;
mod handshake;
pub mod import;
mod ledger;
mod link;
mod receive;

use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Instant;

use parking_lot::Mutex;
use standfast_wire::control::Link;
use tokio::sync::Notify;

use crate::engine::Node;
use crate::log::Place;

pub struct Target {
    pub host: String,
    pub port: u16,
    /// Tried before the name.
    pub ip: Option<IpAddr>,
    /// It is a replica of this node, and is to become the primary.
    pub takes_over: bool,
    /// It lies outside the store whose primary this node is.
    pub is_import: bool,
    pub supervisor: Option<Box<dyn Supervisor>>,
    /// The store's primary, if this is only a replica on the way. It gets the acknowledgements too.
    pub head: Option<Box<Target>>,
}

/// Whoever has ordered a link between two nodes of one store.
pub trait Supervisor: Send + Sync {
    /// The argument of the command that logs in.
    fn introduction(&self) -> Vec<u8>;
    /// The data now holds all that the upstream held when they met. Nothing that far has been acknowledged yet.
    fn caught_up(&self);
    /// The data is no longer what the log says.
    fn diverged(&self);
}

impl Target {
    pub fn plain(host: String, port: u16) -> Self {
        Self { host, port, ip: None, takes_over: false, is_import: false, supervisor: None, head: None }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.host, self.port)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Waiting,
    Connecting,
    Handshake,
    FullSync {
        read: u64,
        total: Option<u64>,
    },
    /// Only a supervised link knows how far it has to go.
    CatchingUp,
    InSync,
}

impl Stage {
    pub fn is_up(self) -> bool {
        matches!(self, Self::CatchingUp | Self::InSync)
    }

    /// As the operator is told.
    pub fn link(self) -> Link {
        match self {
            Self::Waiting | Self::Connecting | Self::Handshake => Link::Connecting,
            Self::FullSync { .. } => Link::FullSync,
            Self::CatchingUp => Link::CatchingUp,
            Self::InSync => Link::InSync,
        }
    }

    /// As ROLE shows it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Waiting => "connect",
            Self::Connecting => "connecting",
            Self::Handshake => "handshake",
            Self::FullSync { .. } => "sync",
            Self::CatchingUp | Self::InSync => "connected",
        }
    }
}

#[derive(Clone)]
pub struct Status {
    pub stage: Stage,
    pub heard: Instant,
    /// `None` if it has never been up.
    pub down_since: Option<Instant>,
    /// Why the link is down.
    pub error: Option<String>,
    /// The last thing from the upstream that could not be applied.
    pub last_fault: Option<String>,
    /// No sync has succeeded since that fault.
    pub is_faulty: bool,
    /// Known only for an import.
    pub lag_bytes: Option<u64>,
}

impl Status {
    pub fn new(heard: Instant) -> Self {
        Self {
            stage: Stage::Waiting,
            heard,
            down_since: None,
            error: None,
            last_fault: None,
            is_faulty: false,
            lag_bytes: None,
        }
    }
}

/// The link to one upstream, through all its reconnections.
pub struct Upstream {
    pub target: Target,
    status: Mutex<Status>,
    /// How far an import has come.
    imported: Mutex<Option<Place>>,
    is_stopped: AtomicBool,
    stopped: Notify,
    /// Ends the present connection, and skips the wait for the next.
    redial: Notify,
}

impl Upstream {
    fn new(target: Target) -> Arc<Self> {
        Arc::new(Self {
            target,
            status: Mutex::new(Status::new(Instant::now())),
            imported: Mutex::default(),
            is_stopped: AtomicBool::new(false),
            stopped: Notify::new(),
            redial: Notify::new(),
        })
    }

    pub(super) fn start(node: &Arc<Node>, target: Target) -> Arc<Self> {
        tracing::info!("Following {target}");
        let upstream = Self::new(target);
        let (node, own) = (node.clone(), upstream.clone());
        tokio::spawn(async move {
            tokio::select! {
                biased;
                () = own.stopped.notified() => {}
                () = link::keep_up(&node, &own) => {}
            }
        });
        upstream
    }

    /// From now on it acknowledges nothing, and changes nothing once it has let go of the gate.
    pub(super) fn stop(&self) {
        self.is_stopped.store(true, SeqCst);
        self.stopped.notify_one();
    }

    fn is_stopped(&self) -> bool {
        self.is_stopped.load(SeqCst)
    }

    pub fn redial(&self) {
        self.redial.notify_waiters();
    }

    pub fn status(&self) -> Status {
        self.status.lock().clone()
    }

    fn enter(&self, stage: Stage) {
        let mut status = self.status.lock();
        (status.stage, status.heard) = (stage, Instant::now());
    }
}
