//! The managed node's control thread, and the state that it shares with the workers.

mod discovery;
mod duty;
mod file;
mod health;
mod lease;
mod lobby;
mod metrics;
mod operator;
mod peer;
mod settings;

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use sha2::{Digest, Sha256};
use standfast_wire::control::{
    Account, Caller, Hello, Import, LineError, LineReader, Link, Notice, Offset, Refusal, Report, Role,
    RunId, StoreId, write_line,
};
use subtle::ConstantTimeEq;
use tokio::net::TcpStream;
use tokio::runtime::Handle;
use tokio::task::AbortHandle;

use self::lobby::{Lobby, Seat};
use super::rules::{Authority, LEASE};
use crate::engine::{Mode, Node, Part};
use crate::net::Listeners;
use crate::replication::Replication;
use crate::socket::Socket;

const TICK: Duration = Duration::from_millis(50);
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

/// Filled at the start if the operator manages the node.
#[derive(Default)]
pub struct Management(OnceLock<Arc<Managed>>);

impl Part for Management {}

impl Managed {
    pub fn of(node: &Node) -> Option<&Arc<Self>> {
        node.part::<Management>().0.get()
    }
}

/// Opens the control, health and Sentinel ports. It is called on the workers' runtime.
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
    node.part::<Management>().0.get_or_init(|| managed.clone());
    if is_known {
        managed.restore_settings()?;
    }

    // Anyone may keep the two open ports busy, and that must delay neither a lease nor a probe.
    let open = |port| Listeners::on(&config, port);
    let control = on_own_thread("control", || {
        tokio::spawn(managed.clone().accept(Lobby::new(open(config.control_port)?)));
        tokio::spawn(managed.clone().keep_time());
        Ok(tokio::spawn(managed.clone().follow_settings()))
    })?;
    on_own_thread("health", || {
        Ok(tokio::spawn(health::serve(managed.clone(), Lobby::new(open(config.health_port)?), control)))
    })?;
    on_own_thread("sentinel", || {
        Ok(tokio::spawn(managed.clone().accept_sentinel_clients(open(config.sentinel_port)?)))
    })
    .map(drop)
}

/// Gives the tasks that `spawn` starts a thread to themselves.
fn on_own_thread<T>(name: &str, spawn: impl FnOnce() -> Result<T, String>) -> Result<Handle, String> {
    let failed = |error| format!("cannot start the {name} thread: {error}");
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
    let handle = runtime.handle().clone();
    let _inside = handle.enter();
    if let Err(error) = spawn() {
        runtime.shutdown_background();
        return Err(error);
    }
    let run = move || runtime.block_on(std::future::pending::<()>());
    std::thread::Builder::new().name(name.into()).spawn(run).map_err(failed)?;
    Ok(Handle::current())
}

impl Managed {
    fn now(&self) -> Duration {
        self.node.started.elapsed()
    }

    fn instant(&self, time: Duration) -> Option<Instant> {
        self.node.started.checked_add(time)
    }

    async fn accept(self: Arc<Self>, mut lobby: Lobby) {
        loop {
            let (stream, seat) = lobby.accept().await;
            tokio::spawn(self.clone().serve(stream, seat));
        }
    }

    /// Whichever way a link ends, the caller dials again.
    async fn serve(self: Arc<Self>, stream: TcpStream, seat: Seat) -> Result<(), LineError> {
        let Some((caller, reader, writer)) = seat.hold(self.greet(stream)).await.flatten() else {
            return Ok(());
        };
        match caller {
            Caller::Operator => operator::serve(&self, reader, writer).await,
            Caller::Replica { epoch, data } => lease::ask(&self, epoch, &data, reader, writer).await,
            Caller::Pick { .. } | Caller::Chained { .. } => Ok(()),
        }
    }

    /// `None` for a caller who is not let in, and has been told why.
    async fn greet(&self, stream: TcpStream) -> Option<(Caller, Reader, Writer)> {
        let (reader, mut writer) = tokio::io::split(self.node.tls.accept(stream).await.ok()?);
        let mut reader = LineReader::new(reader);
        let hello = reader.read_hello().await.map_err(|error| Refusal::Malformed(error.to_string()));
        let caller = hello.and_then(|hello| self.authenticate(hello));
        match caller.and_then(|caller| self.authority.lock().admit(&caller).map(|()| caller)) {
            Ok(caller) => Some((caller, reader, writer)),
            Err(refusal) => write_line(&mut writer, &Notice::Refused(refusal)).await.ok().and(None),
        }
    }

    fn authenticate(&self, hello: Hello) -> Result<Caller, Refusal> {
        if hello.store != self.store {
            return Err(Refusal::OtherStore);
        }
        self.is_token(hello.token.as_bytes()).then_some(hello.caller).ok_or(Refusal::WrongToken)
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
        let status = self.node.part::<Replication>().upstream().map(|upstream| upstream.status());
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
        let import = self.node.part::<Replication>().import().map(|upstream| upstream.status());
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
