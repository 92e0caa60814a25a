//! The control ports of one store's simulated nodes.

use std::convert::Infallible;
use std::net::{IpAddr, TcpListener as StdListener};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use standfast_wire::control::{
    Account, CONTROL_PORT, Epoch, HEARTBEAT, Hello, LineError, LineReader, Notice, Request, Role, StoreId,
    write_line,
};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio_util::task::AbortOnDropHandle;

use super::replica_set::ReplicaSet;

/// How often a real node looks for news while it is sealed.
const QUICK_TICK: Duration = Duration::from_millis(5);

pub struct Nodes {
    shared: Arc<Shared>,
    ports: Vec<AbortOnDropHandle<()>>,
}

struct Shared {
    set: Mutex<ReplicaSet>,
    news: watch::Sender<()>,
}

impl Nodes {
    pub fn start(store: &StoreId, ips: &[IpAddr]) -> Self {
        let set = Mutex::new(ReplicaSet::new(store, ips));
        let shared = Arc::new(Shared { set, news: watch::Sender::default() });
        Self { ports: (0..ips.len()).map(|index| shared.listen(index)).collect(), shared }
    }

    pub fn primary(&self) -> Option<(usize, Epoch)> {
        self.shared.current().primary()
    }

    pub fn are_configured_since(&self, time: Instant) -> bool {
        self.shared.current().nodes.iter().all(|node| node.configured_at > Some(time))
    }

    pub fn set_lease_stuck(&self, is_stuck: bool) {
        self.shared.change(|set| set.is_lease_stuck = is_stuck);
    }

    /// As SIGTERM does.
    pub fn ask_to_stop(&self, index: usize) {
        self.shared.change(|set| set.nodes[index].is_leaving = true);
    }

    pub async fn kill(&mut self, index: usize) {
        self.ports[index].abort();
        let _ = (&mut self.ports[index]).await;
        self.shared.change(|set| set.nodes[index].is_running = false);
    }

    pub fn restart(&mut self, index: usize) {
        self.shared.change(|set| set.restart(index));
        self.ports[index] = self.shared.listen(index);
    }
}

impl Shared {
    /// Leases are renewed whenever anyone looks, so a busy machine lets none lapse.
    fn current(&self) -> MutexGuard<'_, ReplicaSet> {
        let mut set = self.set.lock().unwrap();
        set.exchange();
        set
    }

    fn change<T>(&self, change: impl FnOnce(&mut ReplicaSet) -> T) -> T {
        let outcome = change(&mut self.current());
        self.news.send_replace(());
        outcome
    }

    fn listen(self: &Arc<Self>, index: usize) -> AbortOnDropHandle<()> {
        let listener = StdListener::bind((self.current().nodes[index].ip, CONTROL_PORT)).unwrap();
        listener.set_nonblocking(true).unwrap();
        let (listener, shared) = (TcpListener::from_std(listener).unwrap(), self.clone());
        AbortOnDropHandle::new(tokio::spawn(async move {
            let mut links = JoinSet::new();
            loop {
                links.spawn(shared.clone().serve(index, listener.accept().await.unwrap().0));
            }
        }))
    }

    /// Reports as a real node does: after each request, at each change, and at each heartbeat.
    async fn serve(self: Arc<Self>, index: usize, stream: TcpStream) -> Result<Infallible, LineError> {
        stream.set_nodelay(true)?;
        let ((reader, mut writer), mut news) = (stream.into_split(), self.news.subscribe());
        let mut reader = LineReader::new(reader);
        reader.read::<Hello>().await?;
        let (mut sent, mut due) = (None, Instant::now());
        loop {
            let report = self.current().report(index);
            if sent.as_ref() != Some(&report) || Instant::now() >= due {
                write_line(&mut writer, &Notice::Report(Box::new(report.clone()))).await?;
                due = Instant::now() + HEARTBEAT;
            }
            let is_sealed = matches!(sent.insert(report).standing.role, Role::Sealed { .. });
            let wake_at = if is_sealed { Instant::now() + QUICK_TICK } else { due };
            let request = tokio::select! {
                request = reader.read() => request?,
                _ = news.changed() => continue,
                () = tokio::time::sleep_until(wake_at.into()) => continue,
            };
            let answer = match request {
                Request::Order(order) => {
                    self.change(|set| set.obey(index, &order)).err().map(Notice::Refused)
                }
                Request::Settings(settings) => {
                    self.current().nodes[index].configured_at = Some(Instant::now());
                    Some(Notice::Account(Account { version: settings.version, ..Account::default() }))
                }
            };
            if let Some(answer) = answer {
                write_line(&mut writer, &answer).await?;
            }
            sent = None;
        }
    }
}
