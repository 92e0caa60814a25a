//! Groups the replicas that need all the data, so that one snapshot serves many.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::sync::{Notify, mpsc, oneshot, watch};

use super::Replica;
use crate::client::Handshake;
use crate::config::Config;
use crate::engine::{Context, Executor, Node};
use crate::keyspace::Chunk;
use crate::log::Cursor;
use crate::rdb::{Family, Format};
use crate::replication::{Replication, penalty};
use crate::snapshot::{Snapshot, Turns};

/// How far the scanner may run ahead of the slowest replica.
const CHUNKS_AHEAD: usize = 8;
/// The delay is a setting, and may change while replicas wait.
const RECHECK: Duration = Duration::from_millis(100);
const FAILURES_KEPT_FOR: Duration = Duration::from_secs(600);

type Saved = Option<Result<Arc<File>, String>>;

/// Where in which history a snapshot stands.
pub(super) struct Cut {
    pub id: String,
    pub format: Format,
    pub cursor: Cursor,
}

pub(super) struct Start {
    pub cut: Cut,
    pub source: Source,
}

pub(super) enum Source {
    Chunks(mpsc::Receiver<Arc<Chunk>>),
    File(watch::Receiver<Saved>),
}

/// Replicas of one kind can share a snapshot.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Kind {
    is_diskless: bool,
    family: Family,
}

struct Waiter {
    kind: Kind,
    since: Instant,
    start: oneshot::Sender<Start>,
}

struct Failure {
    count: u32,
    at: Instant,
    cause: String,
}

#[derive(Default)]
pub struct FullSyncs {
    waiting: Mutex<Vec<Waiter>>,
    arrived: Notify,
    /// By the replica's address, until it has caught up.
    failures: Mutex<BTreeMap<String, Failure>>,
}

impl FullSyncs {
    pub(super) fn join(&self, config: &Config, handshake: &Handshake) -> oneshot::Receiver<Start> {
        let (start, started) = oneshot::channel();
        let is_diskless = config.repl_diskless_sync && handshake.takes_end_mark;
        let kind = Kind { is_diskless, family: handshake.family() };
        self.waiting.lock().push(Waiter { kind, since: Instant::now(), start });
        self.arrived.notify_one();
        started
    }

    /// The kind of the replica that has waited longest, once its snapshot is due.
    async fn next_due(&self, node: &Node) -> Kind {
        loop {
            let (config, mut is_idle) = (node.config.load_full(), true);
            {
                let mut waiting = self.waiting.lock();
                waiting.retain(|waiter| !waiter.start.is_closed());
                if let Some(first) = waiting.first() {
                    let is_full = (1..=waiting.len()).contains(&config.repl_diskless_sync_max_replicas);
                    if !first.kind.is_diskless
                        || is_full
                        || first.since.elapsed() >= config.repl_diskless_sync_delay
                    {
                        return first.kind;
                    }
                    is_idle = false;
                }
            }
            let _ =
                tokio::time::timeout(if is_idle { Duration::MAX } else { RECHECK }, self.arrived.notified())
                    .await;
        }
    }

    /// Starts all who wait for this kind of snapshot, and says how many they were.
    fn start(&self, kind: Kind, cut: &Cut, mut source: impl FnMut() -> Source) -> usize {
        let waiters: Vec<_> = self.waiting.lock().extract_if(.., |waiter| waiter.kind == kind).collect();
        let start = |waiter: Waiter| {
            let cut = Cut { id: cut.id.clone(), format: cut.format, cursor: cut.cursor.fork().ok()? };
            waiter.start.send(Start { cut, source: source() }).ok()
        };
        waiters.into_iter().filter_map(start).count()
    }

    pub(super) fn note_failure(&self, replica: &Replica, cause: String) {
        tracing::warn!("The full sync of replica {replica} failed: {cause}");
        let mut failures = self.failures.lock();
        failures.retain(|_, failure| failure.at.elapsed() < FAILURES_KEPT_FOR);
        let count = failures.get(&replica.to_string()).map_or(0, |earlier| earlier.count) + 1;
        failures.insert(replica.to_string(), Failure { count, at: Instant::now(), cause });
    }

    pub(super) fn note_success(&self, replica: &Replica) {
        self.failures.lock().remove(&replica.to_string());
    }

    /// How long the replica must still wait for another try, and why.
    pub(super) fn penalty(&self, replica: &Replica) -> Option<(Duration, String)> {
        let failures = self.failures.lock();
        let failure = failures.get(&replica.to_string())?;
        Some((penalty::after(failure.count).checked_sub(failure.at.elapsed())?, failure.cause.clone()))
    }

    pub fn last_failure(&self) -> Option<String> {
        let failures = self.failures.lock();
        let (replica, failure) = failures.iter().max_by_key(|(_, failure)| failure.at)?;
        Some(format!("replica={replica},failures={},cause={}", failure.count, failure.cause))
    }
}

pub async fn serve_full_syncs(node: Arc<Node>) {
    let syncs = &node.part::<Replication>().full_syncs;
    loop {
        let kind = syncs.next_due(&node).await;
        let turn = node.part::<Turns>().wait().await;
        let cut = node.keyspace.alone(|access| {
            node.log.start_recording();
            node.log.forget_db();
            let cut = |cx: &mut Context<'_>| Snapshot::cut(&node, &mut cx.keys, turn, kind.family);
            let snapshot = Executor::internal(&node).work(access.all(), cut);
            let place = snapshot.place.clone()?;
            let cursor = Cursor::at(&node.log, place.offset)?;
            Some((Cut { id: place.history.id, format: snapshot.format, cursor }, snapshot))
        });
        let Some((cut, snapshot)) = cut.await else { continue };
        let about = format!("A snapshot of {} keys, as {},", snapshot.keys, snapshot.format);
        if kind.is_diskless {
            let mut sinks = Vec::new();
            let count = syncs.start(kind, &cut, || {
                let (sink, chunks) = mpsc::channel(CHUNKS_AHEAD);
                sinks.push(sink);
                Source::Chunks(chunks)
            });
            tracing::info!("{about} goes straight to {count} replicas (diskless)");
            tokio::task::spawn_blocking(move || stream(snapshot, sinks));
        } else {
            let saved = watch::Sender::new(None);
            let share = || syncs.start(kind, &cut, || Source::File(saved.subscribe()));
            tracing::info!("{about} goes to disk first, for {} replicas", share());
            let (node, sender) = (node.clone(), saved.clone());
            let mut saving = tokio::task::spawn_blocking(move || {
                let file = save(&node.config.load_full(), snapshot, || !sender.is_closed());
                let file = file.map_err(|error| format!("cannot write the snapshot to disk: {error}"));
                sender.send_replace(file.transpose());
            });
            loop {
                tokio::select! {
                    _ = &mut saving => break,
                    () = syncs.arrived.notified() => if !saved.is_closed() && share() > 0 {
                        tracing::info!("Another replica shares the snapshot that is being written");
                    }
                }
            }
        }
    }
}

fn stream(snapshot: Snapshot, mut sinks: Vec<mpsc::Sender<Arc<Chunk>>>) {
    let sent = snapshot.write(|chunk| {
        let chunk = Arc::new(chunk);
        sinks.retain(|sink| sink.blocking_send(chunk.clone()).is_ok());
        if sinks.is_empty() { Err(()) } else { Ok(()) }
    });
    if sent.is_err() {
        note_unwanted();
    }
}

/// The file has no name, so nothing is left of it if the process dies. `None` once nobody wants it.
fn save(config: &Config, snapshot: Snapshot, is_wanted: impl Fn() -> bool) -> io::Result<Option<Arc<File>>> {
    let mut file = tempfile::tempfile_in(&config.dir)?;
    match snapshot.write(|chunk| if is_wanted() { file.write_all(&chunk).map_err(Some) } else { Err(None) }) {
        Ok(()) => Ok(Some(Arc::new(file))),
        Err(Some(error)) => Err(error),
        Err(None) => {
            note_unwanted();
            Ok(None)
        }
    }
}

fn note_unwanted() {
    tracing::info!("Stopped the snapshot: its last replica has left");
}
