//! The managed node's control thread, and the state that it shares with the workers.

mod discovery;
mod duty;
mod file;
mod health;
mod lease;
mod metrics;
mod operator;
mod peer;
mod settings;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use sha2::{Digest, Sha256};
use standfast_wire::control::{
    Account, Caller, Hello, Import, LineReader, Link, Notice, Offset, Refusal, Report, Role, RunId, StoreId,
    write_line,
};
use subtle::ConstantTimeEq;
use tokio::net::TcpStream;
use tokio::runtime::Handle;
use tokio::task::AbortHandle;

use super::rules::{Authority, LEASE};
use crate::config::Config;
use crate::engine::{Mode, Socket};
use crate::net::{self, Listeners};
use crate::node::Node;

const TICK: Duration = Duration::from_millis(50);
const HELLO_LIMIT: Duration = Duration::from_secs(5);
/// Well inside the 30 s that Kubernetes gives a pod to end.
const RELIEF_LIMIT: Duration = Duration::from_secs(20);

type Reader = LineReader<tokio::io::ReadHalf<Box<dyn Socket>>>;
type Writer = tokio::io::WriteHalf<Box<dyn Socket>>;

pub struct Managed {
    node: Arc<Node>,
    store: StoreId,
    token: String,
    /// Each change is carried out before the lock is released.
    authority: Mutex<Authority>,
    workers: Handle,
    lease_link: Mutex<Option<AbortHandle>>,
    readiness: health::Readiness,
    settings: settings::Applied,
    discovery: discovery::Discovery,
    is_leaving: AtomicBool,
    has_diverged: AtomicBool,
    /// Why the last epoch could not be stored.
    disk_fault: Mutex<Option<String>>,
}

/// Opens the control and health ports. It is called on the workers' runtime.
pub fn start(node: &Arc<Node>) -> Result<(), String> {
    let config = node.config.load();
    let store = StoreId(config.store_uid.clone());
    let known = file::read_authority(&config.dir, &store)?;
    let is_known = known.is_some();
    let stored = known.map_or_else(|| file::start_afresh(&config.dir, &store), Ok)?;
    let managed = Arc::new(Managed {
        node: node.clone(),
        store,
        token: file::read_token(&config)?,
        authority: Mutex::new(Authority::boot(stored, RunId(node.run_id.clone()), node.started.elapsed())),
        workers: Handle::current(),
        lease_link: Mutex::default(),
        readiness: health::Readiness::default(),
        settings: settings::Applied::new(node.config.load_full()),
        discovery: discovery::Discovery::default(),
        is_leaving: AtomicBool::new(false),
        has_diverged: AtomicBool::new(false),
        disk_fault: Mutex::default(),
    });
    node.managed.get_or_init(|| managed.clone());
    if is_known {
        managed.restore_settings()?;
    }

    let failed = |error| format!("cannot start the control thread: {error}");
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
    let spawned = {
        let _inside = runtime.enter();
        managed.spawn_tasks(&config)
    };
    if spawned.is_err() {
        runtime.shutdown_background();
        return spawned;
    }
    let run = move || runtime.block_on(std::future::pending::<()>());
    std::thread::Builder::new().name("control".into()).spawn(run).map(drop).map_err(failed)
}

impl Managed {
    fn spawn_tasks(self: &Arc<Self>, config: &Config) -> Result<(), String> {
        let open = |port| {
            let listeners = Listeners::default();
            listeners.open(config, port).map(|()| listeners)
        };
        tokio::spawn(self.clone().accept(open(config.control_port)?));
        tokio::spawn(self.clone().accept_sentinel_clients(open(config.sentinel_port)?));
        tokio::spawn(self.clone().keep_time());
        tokio::spawn(self.clone().follow_settings());
        health::serve(self, config)
    }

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
        let Ok(stream) = self.node.tls.accept(stream).await else { return };
        let (reader, mut writer) = tokio::io::split(stream);
        let mut reader = LineReader::new(reader);
        let Ok(hello) = tokio::time::timeout(HELLO_LIMIT, reader.read::<Hello>()).await else { return };
        let hello = hello.map_err(|error| Refusal::Malformed(error.to_string()));
        // Whichever way a link ends, the caller dials again.
        let _ = match hello.and_then(|hello| self.check(&hello).map(|()| hello.caller)) {
            Ok(Caller::Operator) => operator::serve(&self, reader, writer).await,
            Ok(Caller::Replica { epoch, data }) => lease::ask(&self, epoch, &data, reader, writer).await,
            Ok(Caller::Pick { .. } | Caller::Chained { .. }) => Ok(()),
            Err(refusal) => write_line(&mut writer, &Notice::Refused(refusal)).await,
        };
    }

    fn check(&self, hello: &Hello) -> Result<(), Refusal> {
        if hello.store != self.store {
            return Err(Refusal::OtherStore);
        }
        if !self.is_token(hello.token.as_bytes()) {
            return Err(Refusal::WrongToken);
        }
        self.authority.lock().admit(&hello.caller)
    }

    fn is_token(&self, given: &[u8]) -> bool {
        Sha256::digest(given).ct_eq(&Sha256::digest(&self.token)).into()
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
            let report = self.report();
            self.readiness.note(&report);
            self.refresh_group(&report.standing);
            tokio::time::sleep(TICK).await;
        }
    }

    fn report(&self) -> Report {
        // The position is read second, so that it covers all that was acknowledged before a seal.
        let standing = self.authority.lock().standing(self.now());
        let (position, last_write) = (self.node.log.position(), Offset(self.node.log.span().last_write));
        let status = self.node.replication.upstream().map(|upstream| upstream.status());
        let link = status.as_ref().map_or(Link::None, |status| status.stage.link());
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

    fn account(&self) -> Account {
        let import = self.node.replication.import().map(|upstream| upstream.status());
        let (settings, rejected) = self.settings.in_force.lock().clone();
        Account {
            version: settings.version.clone(),
            rejected,
            wants_switchover: self.discovery.wanted_switchover(),
            import: import.map(|it| Import {
                link: it.stage.link(),
                lag_bytes: it.lag_bytes,
                problem: it.error,
            }),
        }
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
