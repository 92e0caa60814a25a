//! Start-up: finds the stored data, loads it, and takes up its place in the log.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use super::{Persistence, aof, dump};
use crate::config::Config;
use crate::engine::{Executor, Mode, Node};
use crate::log::Place;
use crate::snapshot::Contents;
use crate::token::random_id;

const READ_BYTES: usize = 256 * 1024;

#[derive(Default)]
pub(super) struct Progress {
    pub total_bytes: AtomicU64,
    pub read_bytes: AtomicU64,
    /// In the snapshot.
    pub keys: AtomicUsize,
}

/// Loads what is stored, starts the append-only log, and clears [`Mode::LOADING`]. A failure changes no data
/// on disk.
pub async fn load(node: &Arc<Node>) -> Result<(), String> {
    let loading = node.clone();
    let work = tokio::task::spawn_blocking(move || load_and_start(&loading));
    work.await.map_err(|error| error.to_string())??;
    if node.config.load().appendonly {
        // Before the first base, a crash would lose every write. A fault is no reason to withhold reads.
        let _ = node.part::<Persistence>().log.wait_until(|status| status.synced.is_some()).await;
    }
    node.part::<Persistence>().saves.note_loaded(node.changes.get());
    super::derive_mode(node);
    node.mode.set(Mode::LOADING, false);
    Ok(())
}

fn load_and_start(node: &Arc<Node>) -> Result<(), String> {
    let (config, started, loader) = (node.config.load_full(), Instant::now(), Loader { node });
    let log_end = if config.appendonly { aof::load_own(&loader, &config)? } else { None };
    let has_loaded = log_end.is_some()
        || (config.appendonly && aof::load_foreign(&loader, &config)?)
        || load_dump(&loader, &config)?;
    if has_loaded {
        tracing::info!("Loaded the data in {:.1?}", started.elapsed());
        if node.log.is_recording() {
            take_up_history(node);
        }
    }
    dump::discard_drafts(&node.part::<Persistence>().saves.disk, &config);
    aof::start(node, log_end)
}

fn load_dump(loader: &Loader<'_>, config: &Config) -> Result<bool, String> {
    let path = config.dir.join(&config.dbfilename);
    if !exists(&path)? {
        return Ok(false);
    }
    loader.announce([&path]);
    if let Some(place) = loader.load_snapshot(loader.open(&path)?, &path)? {
        loader.node.log.restart_at(place);
    }
    Ok(true)
}

/// Others may hold bytes of the stored history beyond ours: the files may be a copy, or have lost their end.
/// So a node that is going to write needs an id of its own. The operator's nodes get one when promoted.
fn take_up_history(node: &Node) {
    let (config, Place { history, offset, .. }) = (node.config.load(), node.log.place());
    tracing::info!("The data stands at offset {offset} of history {}", history.id);
    if config.replicaof.is_none() && !config.is_managed() {
        node.log.branch(random_id());
        node.log.forget_db();
    }
}

/// A file that cannot be looked at must not pass for a missing one, or it would be overwritten.
pub(super) fn exists(path: &Path) -> Result<bool, String> {
    path.try_exists().map_err(|error| cannot_load(path, error))
}

pub(super) fn cannot_load(path: &Path, cause: impl Display) -> String {
    format!("cannot load {}: {cause}", path.display())
}

/// The steps that loading any kind of file takes.
pub(super) struct Loader<'a> {
    pub node: &'a Arc<Node>,
}

impl Loader<'_> {
    /// Counts the files that are about to be read.
    pub fn announce(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) {
        let total = paths.into_iter().flat_map(std::fs::metadata).map(|file| file.len()).sum();
        self.node.part::<Persistence>().loading.total_bytes.store(total, Relaxed);
    }

    pub fn open(&self, path: &Path) -> Result<impl BufRead + use<'_>, String> {
        tracing::info!("Loading {}", path.display());
        let file = File::open(path).map_err(|error| cannot_load(path, error))?;
        Ok(BufReader::with_capacity(
            READ_BYTES,
            Counted(file, &self.node.part::<Persistence>().loading.read_bytes),
        ))
    }

    /// Replaces the data, and returns the place that the snapshot names.
    pub fn load_snapshot(&self, source: impl BufRead, path: &Path) -> Result<Option<Place>, String> {
        let node = self.node;
        let databases = node.config.load().databases;
        let mut contents = Contents::read(source, databases).map_err(|error| cannot_load(path, error))?;
        node.part::<Persistence>().loading.keys.store(contents.keys, Relaxed);
        let (place, mut access) = (contents.place.take(), node.keyspace.exclusive());
        Executor::internal(node).work(access.all(), |cx| contents.install(cx));
        Ok(place)
    }
}

struct Counted<'a>(File, &'a AtomicU64);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|len| _ = self.1.fetch_add(*len as u64, Relaxed))
    }
}
