//! Saving the dump file: on request, at the save points, and before the node stops.

use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fs, io};

use tempfile::NamedTempFile;
use tokio::sync::watch;
use tokio::task::JoinHandle;

use super::disk::{Disk, draft_of};
use super::{Persistence, snapshot_file};
use crate::clock::unix_time;
use crate::config::{Config, SavePoint};
use crate::engine::{Mode, Node};
use crate::snapshot::Snapshot;

/// How long the save points rest after a failure.
const RETRY_AFTER: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Saves {
    pub(super) disk: Disk,
    status: watch::Sender<Status>,
}

#[derive(Clone)]
pub struct Status {
    pub running_since: Option<Instant>,
    /// The last save that succeeded, or the start of the node.
    pub saved_at: Instant,
    pub saved_at_unix_seconds: u64,
    /// [`Node::changes`] as of that save.
    pub saved_changes: u64,
    pub count: u64,
    pub last_took: Option<Duration>,
    /// When and why the last save failed, if it did.
    pub failure: Option<(Instant, String)>,
}

impl Default for Status {
    fn default() -> Self {
        Self {
            running_since: None,
            saved_at: Instant::now(),
            saved_at_unix_seconds: unix_time().as_secs(),
            saved_changes: 0,
            count: 0,
            last_took: None,
            failure: None,
        }
    }
}

impl Status {
    fn note_saved(&mut self, changes: u64) {
        (self.saved_at, self.saved_at_unix_seconds) = (Instant::now(), unix_time().as_secs());
        (self.saved_changes, self.failure) = (changes, None);
    }

    fn due_point(&self, points: &[SavePoint], changes: u64, now: Instant) -> Option<SavePoint> {
        let is_resting = self.failure.as_ref().is_some_and(|(at, _)| now - *at < RETRY_AFTER);
        let unsaved = changes.saturating_sub(self.saved_changes);
        // A failure may be keeping writes out, so it is not left to them to bring the next try about.
        let is_due = |point: &&SavePoint| {
            self.failure.is_some() || (unsaved >= point.changes && now - self.saved_at >= point.after)
        };
        points.iter().find(is_due).copied().filter(|_| self.running_since.is_none() && !is_resting)
    }
}

impl Saves {
    pub fn status(&self) -> Status {
        self.status.borrow().clone()
    }

    pub(super) fn fault(&self) -> Option<String> {
        self.disk.hang().or_else(|| Some(self.status.borrow().failure.as_ref()?.1.clone()))
    }

    /// What was loaded needs no saving.
    pub(super) fn note_loaded(&self, changes: u64) {
        self.status.send_modify(|status| status.note_saved(changes));
    }
}

/// A save under way. It goes on when this is dropped.
pub struct Save(JoinHandle<Result<(), String>>);

impl Save {
    /// `None` if one is running already. If `cut_now` has no snapshot, it takes the next that it can.
    pub fn start(node: &Arc<Node>, cut_now: impl FnOnce() -> Option<Snapshot>) -> Option<Self> {
        let claim = |status: &mut Status| {
            let is_free = status.running_since.is_none();
            status.running_since.get_or_insert_with(Instant::now);
            is_free
        };
        node.part::<Persistence>().saves.status.send_if_modified(claim).then(|| {
            let (node, snapshot) = (node.clone(), cut_now());
            Self(tokio::task::spawn_blocking(move || {
                run(&node, snapshot.unwrap_or_else(|| snapshot_file::cut(&node)))
            }))
        })
    }

    /// Starts one as soon as none is running.
    pub async fn start_next(node: &Arc<Node>) -> Self {
        let mut changes = node.part::<Persistence>().saves.status.subscribe();
        loop {
            if let Some(save) = Self::start(node, || None) {
                return save;
            }
            // The sender lives as long as the node.
            let _ = changes.changed().await;
        }
    }

    pub async fn outcome(self) -> Result<(), String> {
        self.0.await.map_err(|error| error.to_string())?
    }
}

fn run(node: &Node, snapshot: Snapshot) -> Result<(), String> {
    let (config, saves) = (node.config.load_full(), &node.part::<Persistence>().saves);
    let path = config.dir.join(&config.dbfilename);
    let (keys, changes, started) = (snapshot.keys, snapshot.changes, Instant::now());
    tracing::info!("Saving {keys} keys to {}", path.display());
    let write = |file, draft: &_| snapshot_file::write(snapshot, &saves.disk, (file, draft), || true);
    let outcome = saves.disk.replace_with(&path, write).map_err(|error| error.to_string());
    match &outcome {
        Ok(()) => tracing::info!("Saved {keys} keys in {:.1?}", started.elapsed()),
        Err(error) => tracing::error!("Saving failed: {error}"),
    }
    saves.status.send_modify(|status| {
        (status.running_since, status.last_took) = (None, Some(started.elapsed()));
        status.count += 1;
        match &outcome {
            Ok(()) => status.note_saved(changes),
            Err(error) => status.failure = Some((Instant::now(), error.clone())),
        }
    });
    super::derive_mode(node);
    outcome
}

fn spare_prefix(config: &Config) -> String {
    format!("{}-", draft_of(&config.dbfilename).display())
}

/// A file for a dump that is written while a save may be running, as a full sync's is.
pub fn spare_draft(config: &Config) -> io::Result<NamedTempFile> {
    NamedTempFile::with_prefix_in(spare_prefix(config), &config.dir)
}

/// Removes the unfinished dumps that a crash has left.
pub(super) fn discard_drafts(disk: &Disk, config: &Config) {
    disk.discard(&draft_of(&config.dir.join(&config.dbfilename)));
    let (files, prefix) = (fs::read_dir(&config.dir).into_iter().flatten().flatten(), spare_prefix(config));
    let spares = files.filter(|file| file.file_name().to_string_lossy().starts_with(&prefix));
    spares.for_each(|file| disk.discard(&file.path()));
}

pub(super) fn save_if_due(node: &Arc<Node>) {
    if node.mode.is(Mode::LOADING) {
        return;
    }
    let status = node.part::<Persistence>().saves.status();
    if let Some(point) = status.due_point(&node.config.load().save, node.changes.get(), Instant::now()) {
        match status.failure {
            Some(_) => tracing::info!("Trying to save again"),
            None => {
                tracing::info!("Reached the save point of {} changes in {:?}", point.changes, point.after)
            }
        }
        Save::start(node, || None);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const POINT: SavePoint = SavePoint { after: Duration::from_secs(60), changes: 10 };

    fn is_due(status: &Status, changes: u64, after: Duration) -> bool {
        status.due_point(&[POINT], changes, status.saved_at + after).is_some()
    }

    #[test]
    fn a_save_point_needs_both_its_time_and_its_changes() {
        let status = Status { saved_changes: 100, ..Status::default() };
        assert!(is_due(&status, 110, POINT.after));
        assert!(!is_due(&status, 109, POINT.after));
        assert!(!is_due(&status, 110, POINT.after / 2));
    }

    #[test]
    fn a_failed_save_is_tried_again_after_a_rest() {
        let mut status = Status::default();
        status.failure = Some((status.saved_at, String::new()));
        assert!(!is_due(&status, 0, RETRY_AFTER / 2));
        assert!(is_due(&status, 0, RETRY_AFTER));
    }
}
