//! A full sync: loads the snapshot while it arrives, and gives up the old data only once all of it is good.

use std::io::{self, BufRead, Read, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use standfast_wire::control::Position;
use tempfile::NamedTempFile;
use tokio::runtime::Handle;
use tokio::sync::oneshot;

use super::connection::Connection;
use super::link::Failure;
use super::{Stage, Upstream};
use crate::config::{Config, DisklessLoad};
use crate::engine::{Context, Executor};
use crate::log::{History, Place};
use crate::persistence::dump;
use crate::snapshot::Contents;

const MARK_BYTES: usize = 40;
const REPORT_PERIOD: Duration = Duration::from_secs(5);

enum Extent {
    Length(u64),
    /// These bytes follow the snapshot.
    Mark(String),
}

pub(super) async fn full_sync(
    mut connection: Connection,
    upstream: &Arc<Upstream>,
    id: String,
    offset: u64,
    goal: Option<Position>,
) -> Result<Connection, Failure> {
    let node = connection.node.clone();
    upstream.enter(Stage::FullSync { read: 0, total: None });
    let extent = parse_extent(connection.line().await?)?;
    let (config, mut executor, started) =
        (node.config.load_full(), Executor::internal(&node), Instant::now());
    let keeps_file = match config.repl_diskless_load {
        _ if upstream.target.is_import => false,
        DisklessLoad::Disabled => true,
        DisklessLoad::SwapDb => false,
        DisklessLoad::OnEmptyDb => node.keyspace.alone(|access| executor.work(access.all(), has_keys)).await,
    };
    // The thread stops at its next read if this future is dropped.
    let (_wanted, unwanted) = oneshot::channel();
    let payload = Payload {
        connection,
        upstream: upstream.clone(),
        extent,
        read: 0,
        reported: started,
        unwanted,
        file: None,
        failure: None,
    };
    let settings = config.clone();
    let load = tokio::task::spawn_blocking(move || payload.load(&settings, keeps_file));
    let (connection, contents, file) = load.await.map_err(io::Error::other)??;

    let keys = contents.keys;
    // The snapshot was cut after the handshake, so it holds all that the upstream had then.
    let history = History::new(id, goal.map(|goal| goal.epoch).unwrap_or_default());
    let place = Place { history, offset, db: contents.db };
    let replace = |cx: &mut Context<'_>| {
        if upstream.is_stopped() {
            return Err(Failure::Killed);
        }
        contents.install(cx);
        upstream.restart(&node, Some(place));
        Ok(())
    };
    node.keyspace.alone(|access| executor.work(access.all(), replace)).await?;
    if let Some(file) = file {
        let path = config.dir.join(&config.dbfilename);
        if let Ok(Err(error)) = tokio::task::spawn_blocking(move || file.persist(path)).await {
            tracing::warn!("Cannot keep the snapshot as {}: {error}", config.dbfilename.display());
        }
    }
    tracing::info!("Full sync done: {keys} keys in {:.1?}", started.elapsed());
    Ok(connection)
}

fn has_keys(cx: &mut Context<'_>) -> bool {
    (0..cx.keys.dbs_in_use()).any(|db| cx.keys.counts(db).keys > 0)
}

fn parse_extent(line: String) -> Result<Extent, Failure> {
    let extent = match line.strip_prefix("$EOF:") {
        Some(mark) => (mark.len() == MARK_BYTES).then(|| Extent::Mark(mark.into())),
        None => line.strip_prefix('$').and_then(|length| length.parse().ok()).map(Extent::Length),
    };
    extent.ok_or_else(|| Failure::answered(line))
}

/// The connection as a blocking source of the snapshot's bytes.
struct Payload {
    connection: Connection,
    upstream: Arc<Upstream>,
    extent: Extent,
    read: u64,
    reported: Instant,
    unwanted: oneshot::Receiver<()>,
    /// Gets a copy of what is read.
    file: Option<NamedTempFile>,
    /// Tells a broken link or disk from a bad snapshot.
    failure: Option<Failure>,
}

impl Payload {
    fn load(
        mut self,
        config: &Config,
        keeps_file: bool,
    ) -> Result<(Connection, Contents, Option<NamedTempFile>), Failure> {
        if keeps_file {
            self.file = Some(dump::spare_draft(config).map_err(Failure::Disk)?);
        }
        let contents = Contents::read(&mut self, config.databases);
        if let Some(failure) = self.failure {
            return Err(failure);
        }
        let (contents, file) = (contents?, self.file.take());
        let has_ended = match &self.extent {
            Extent::Length(length) => self.read == *length,
            Extent::Mark(mark) => {
                let (mark, mut end) = (mark.clone(), [0; MARK_BYTES]);
                self.read_exact(&mut end)?;
                end == mark.as_bytes()
            }
        };
        if !has_ended {
            return Err(Failure::Unexpected("more than a snapshot".into()));
        }
        file.iter().try_for_each(|file| file.as_file().sync_all()).map_err(Failure::Disk)?;
        Ok((self.connection, contents, file))
    }

    fn total(&self) -> Option<u64> {
        if let Extent::Length(length) = self.extent { Some(length) } else { None }
    }

    #[cold]
    fn refill(&mut self) -> io::Result<()> {
        if self.failure.is_none() {
            self.failure = self.receive().err();
        }
        self.failure.as_ref().map_or(Ok(()), |failure| Err(io::Error::other(failure.to_string())))
    }

    fn receive(&mut self) -> Result<(), Failure> {
        let (read, total) = (self.read, self.total());
        if self.reported.elapsed() > REPORT_PERIOD {
            self.reported = Instant::now();
            let of_total = total.map(|total| format!(" of {}", total >> 20)).unwrap_or_default();
            tracing::info!("Full sync: {}{of_total} MiB loaded", read >> 20);
        }
        Handle::current().block_on(async {
            tokio::select! {
                biased;
                _ = &mut self.unwanted => Err(Failure::Killed),
                filled = self.connection.fill() => filled,
            }
        })?;
        let mut status = self.upstream.status.lock();
        if matches!(status.stage, Stage::FullSync { .. }) {
            (status.stage, status.heard) = (Stage::FullSync { read, total }, Instant::now());
        }
        Ok(())
    }
}

impl BufRead for Payload {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let left = self.total().map_or(u64::MAX, |total| total - self.read);
        if self.failure.is_some() || (left > 0 && self.connection.input.bytes().is_empty()) {
            self.refill()?;
        }
        let bytes = self.connection.input.bytes();
        Ok(&bytes[..left.min(bytes.len() as u64) as usize])
    }

    fn consume(&mut self, len: usize) {
        if let Some(Err(error)) =
            self.file.as_mut().map(|file| file.write_all(&self.connection.input.bytes()[..len]))
        {
            self.failure = Some(Failure::Disk(error));
        }
        self.connection.input.consume(len);
        self.read += len as u64;
    }
}

impl Read for Payload {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(out)?;
        self.consume(len);
        Ok(len)
    }
}
