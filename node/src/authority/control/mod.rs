//! The managed node's control thread, and the state that it shares with the workers.

mod duty;
mod file;
mod health;
mod lease;
mod operator;
mod peer;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use sha2::{Digest, Sha256};
use standfast_wire::control::{
    Caller, Hello, LineReader, Link, Notice, Offset, Refusal, Report, Role, RunId, StoreId, write_line,
};
use subtle::ConstantTimeEq;
use tokio::net::TcpStream;
use tokio::runtime::Handle;
use tokio::task::AbortHandle;

use super::rules::{Authority, LEASE};
use crate::engine::Mode;
use crate::net::{self, Listeners};
use crate::node::Node;
use crate::replication::replica::Stage;

const TICK: Duration = Duration::from_millis(50);
const HELLO_LIMIT: Duration = Duration::from_secs(5);
/// Well inside the 30 s that Kubernetes gives a pod to end.
const RELIEF_LIMIT: Duration = Duration::from_secs(20);

pub struct Managed {
    node: Arc<Node>,
    store: StoreId,
    token: String,
    /// Each change is carried out before the lock is released.
    authority: Mutex<Authority>,
    workers: Handle,
    lease_link: Mutex<Option<AbortHandle>>,
    readiness: health::Readiness,
    is_leaving: AtomicBool,
    has_diverged: AtomicBool,
    /// Why the last epoch could not be stored.
    disk_fault: Mutex<Option<String>>,
}

/// Opens the control and health ports. It is called on the workers' runtime.
pub fn start(node: &Arc<Node>) -> Result<(), String> {
    let config = node.config.load();
    let store = StoreId(config.store_uid.clone());
    let stored = file::open(&config.dir, &store)?;
    let managed = Arc::new(Managed {
        node: node.clone(),
        store,
        token: file::read_token(&config)?,
        authority: Mutex::new(Authority::boot(stored, RunId(node.run_id.clone()), node.started.elapsed())),
        workers: Handle::current(),
        lease_link: Mutex::default(),
        readiness: health::Readiness::default(),
        is_leaving: AtomicBool::new(false),
        has_diverged: AtomicBool::new(false),
        disk_fault: Mutex::default(),
    });
    node.managed.get_or_init(|| managed.clone());

    let failed = |error| format!("cannot start the control thread: {error}");
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
    let opened = {
        let _inside = runtime.enter();
        let listeners = Listeners::default();
        listeners
            .open(&config, config.control_port)
            .and_then(|()| health::serve(&managed, &config))
            .map(|()| listeners)
    };
    let listeners = match opened {
        Ok(listeners) => listeners,
        Err(error) => {
            runtime.shutdown_background();
            return Err(error);
        }
    };
    runtime.spawn(managed.clone().keep_time());
    let run = move || runtime.block_on(managed.accept(listeners));
    std::thread::Builder::new().name("control".into()).spawn(run).map(drop).map_err(failed)
}

impl Managed {
    fn now(&self) -> Duration {
        self.node.started.elapsed()
    }

    fn instant(&self, time: Duration) -> Option<Instant> {
        self.node.started.checked_add(time)
    }

    async fn accept(self: Arc<Self>, listeners: Listeners) {
        loop {
            let (stream, _) = net::accept(|| listeners.accept()).await;
            tokio::spawn(self.clone().greet(stream));
        }
    }

    async fn greet(self: Arc<Self>, stream: TcpStream) {
        let _ = stream.set_nodelay(true);
        let (reader, mut writer) = stream.into_split();
        let mut reader = LineReader::new(reader);
        let Ok(hello) = tokio::time::timeout(HELLO_LIMIT, reader.read::<Hello>()).await else { return };
        let hello = hello.map_err(|error| Refusal::Malformed(error.to_string()));
        // Whichever way a link ends, the caller dials again.
        let _ = match hello.and_then(|hello| self.check(&hello).map(|()| hello.caller)) {
            Ok(Caller::Operator) => operator::serve(&self, reader, writer).await,
            Ok(Caller::Replica { epoch, data }) => lease::ask(&self, epoch, &data, reader, writer).await,
            Ok(Caller::Pick { .. }) => Ok(()),
            Err(refusal) => write_line(&mut writer, &Notice::Refused(refusal)).await,
        };
    }

    fn check(&self, hello: &Hello) -> Result<(), Refusal> {
        if hello.store != self.store {
            return Err(Refusal::OtherStore);
        }
        if !bool::from(Sha256::digest(&hello.token).ct_eq(&Sha256::digest(&self.token))) {
            return Err(Refusal::WrongToken);
        }
        self.authority.lock().admit(&hello.caller)
    }

    fn hello(&self, caller: Caller) -> Hello {
        Hello { store: self.store.clone(), token: self.token.clone(), caller }
    }

    async fn keep_time(self: Arc<Self>) {
        while self.node.mode.is(Mode::LOADING) {
            tokio::time::sleep(TICK / 10).await;
        }
        self.resume();
        loop {
            self.watch_quorum();
            self.readiness.note(&self.report());
            tokio::time::sleep(TICK).await;
        }
    }

    fn report(&self) -> Report {
        // The position is read second, so that it covers all that was acknowledged before a seal.
        let standing = self.authority.lock().standing(self.now());
        let (position, last_write) = (self.node.log.position(), Offset(self.node.log.span().last_write));
        let status = self.node.replication.upstream().map(|upstream| upstream.status());
        let link = status.as_ref().map_or(Link::None, |status| match status.stage {
            Stage::Waiting | Stage::Connecting | Stage::Handshake => Link::Connecting,
            Stage::FullSync { .. } => Link::FullSync,
            Stage::CatchingUp => Link::CatchingUp,
            Stage::InSync => Link::InSync,
        });
        let diverged = || "its data differs from the primary's until the next full sync".to_owned();
        let fault = (self.disk_fault.lock().clone())
            .or_else(|| crate::persistence::fault(&self.node))
            .or(status.filter(|status| status.is_faulty).and_then(|status| status.last_fault))
            .or(self.has_diverged.load(SeqCst).then(diverged));
        Report { standing, position, last_write, link, leaving: self.is_leaving.load(SeqCst), fault }
    }

    /// Takes back [`Self::hand_over`].
    pub fn stay(&self) {
        self.is_leaving.store(false, SeqCst);
    }

    /// Tells the operator that the process is about to end. A primary goes on until another has taken over.
    pub async fn hand_over(&self) {
        self.is_leaving.store(true, SeqCst);
        let is_needed = || {
            let (authority, now) = (self.authority.lock(), self.now());
            match authority.leading() {
                Some(leading) => leading.has_heard_since(now.saturating_sub(LEASE * 2)),
                // The pick may still have to copy from it.
                None => matches!(authority.standing(now).role, Role::Sealed { .. }),
            }
        };
        if is_needed() {
            tracing::info!("Waiting for another node to take over");
        }
        let deadline = Instant::now() + RELIEF_LIMIT;
        while is_needed() && Instant::now() < deadline {
            tokio::time::sleep(TICK).await;
        }
    }
}
