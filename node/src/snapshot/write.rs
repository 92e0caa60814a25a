//! Cuts a snapshot and scans it out.

use std::sync::Arc;

use tokio::sync::{Mutex, OwnedMutexGuard};

use super::facts;
use crate::engine::{Mode, Node, Part};
use crate::keyspace::{Capture, Chunk, Keys, SHARDS};
use crate::log::Place;
use crate::rdb::{Checksum, Family, Format, Needs, write};
use crate::scripting::Functions;

/// An entry has one mark for snapshots, so only one runs at a time.
#[derive(Default)]
pub struct Turns(Arc<Mutex<()>>);

/// The right to take the next snapshot.
pub struct Turn {
    _held: OwnedMutexGuard<()>,
}

impl Part for Turns {}

impl Turns {
    pub async fn wait(&self) -> Turn {
        Turn { _held: self.0.clone().lock_owned().await }
    }

    pub fn try_take(&self) -> Option<Turn> {
        self.0.clone().try_lock_owned().ok().map(|held| Turn { _held: held })
    }
}

/// The data as it was at the cut. Dropping it unwritten frees what it holds.
pub struct Snapshot {
    /// Where it stands in the log, if one is being recorded.
    pub place: Option<Place>,
    pub format: Format,
    pub keys: usize,
    /// [`Node::changes`] at the cut.
    pub changes: u64,
    head: Vec<u8>,
    /// `None` once every shard has been scanned.
    scan: Option<Scan>,
    /// Otherwise it ends with zeros, which readers take for unchecked.
    is_checked: bool,
}

struct Scan {
    node: Arc<Node>,
    capture: Arc<Capture>,
    shard: usize,
    _turn: Turn,
}

impl Scan {
    /// False if every shard had been scanned before, so that nothing more can reach the capture.
    fn step(&mut self) -> bool {
        let is_due = self.shard < SHARDS;
        if is_due && !self.node.keyspace.scan_page(self.shard) {
            self.shard += 1;
        }
        is_due
    }
}

impl Drop for Scan {
    fn drop(&mut self) {
        self.node.mode.set(Mode::SNAPSHOTTING, false);
    }
}

impl Snapshot {
    /// What the present data asks of the format. `keys` holds all shards.
    pub fn needs(node: &Node, keys: &mut Keys<'_>) -> Needs {
        let of_functions =
            if node.part::<Functions>().sources().is_empty() { Needs::Plain } else { Needs::Redis7 };
        (0..keys.dbs_in_use()).map(|db| keys.counts(db).needs()).fold(of_functions, Needs::max)
    }

    /// A snapshot of this very moment, for servers of `family`. `keys` holds all shards, and all their
    /// changes are in the log.
    pub fn cut(node: &Arc<Node>, keys: &mut Keys<'_>, turn: Turn, family: Family) -> Self {
        let format = Format::lowest(Self::needs(node, keys), family);
        let place = node.log.is_recording().then(|| node.log.place());
        let (mut head, mut key_count) = (Vec::new(), 0);
        write::header(&mut head, format);
        facts::write(&mut head, place.as_ref());
        node.part::<Functions>().sources().iter().for_each(|source| write::function(&mut head, source));
        // Redis 8 takes the last size for the first key's database, which is most often 0.
        for db in (0..keys.dbs_in_use()).rev() {
            let counts = keys.counts(db);
            if counts.keys > 0 {
                key_count += counts.keys;
                write::select_db(&mut head, db);
                write::resize_db(&mut head, counts.keys as u64, counts.with_deadline as u64);
            }
        }
        let capture = Arc::new(Capture::new(format, node.config.load().rdbcompression));
        keys.cut(&capture);
        node.mode.set(Mode::SNAPSHOTTING, true);
        Self {
            place,
            format,
            keys: key_count,
            changes: node.changes.get(),
            head,
            scan: Some(Scan { node: node.clone(), capture, shard: 0, _turn: turn }),
            is_checked: node.config.load().rdbchecksum,
        }
    }

    /// Gives `sink` the bytes of an RDB file, until it fails. That takes the keyspace's gate, so it belongs on a
    /// thread of its own.
    pub fn write<E>(mut self, mut sink: impl FnMut(Chunk) -> Result<(), E>) -> Result<(), E> {
        let mut checksum = Checksum::default();
        let mut emit = |chunk: Chunk| {
            checksum.update(&chunk);
            sink(chunk)
        };
        emit(Chunk::new(std::mem::take(&mut self.head)))?;
        while let Some(scan) = &mut self.scan {
            let mut outcome = Ok(());
            let has_drained = scan.capture.drain(|chunk| {
                if outcome.is_ok() {
                    outcome = emit(chunk);
                }
            });
            outcome?;
            if !has_drained && !scan.step() {
                let rest = scan.capture.finish();
                self.scan = None;
                emit(rest)?;
            }
        }
        let mut trailer = checksum.trailer();
        if !self.is_checked {
            trailer[1..].fill(0);
        }
        sink(Chunk::new(trailer.into()))
    }
}

impl Drop for Snapshot {
    fn drop(&mut self) {
        if let Some(mut scan) = self.scan.take() {
            scan.capture.abandon();
            // The marks must be cleared before the next cut, and the caller may be holding the gate.
            std::thread::spawn(move || while scan.step() {});
        }
    }
}
