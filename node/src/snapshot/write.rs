//! Cuts a snapshot and scans it out.

use std::sync::Arc;

use tokio::sync::{Mutex, OwnedMutexGuard};

use super::facts;
use crate::engine::Mode;
use crate::keyspace::{Capture, Chunk, Keys, SHARDS};
use crate::log::Place;
use crate::node::Node;
use crate::rdb::{Checksum, Family, Format, Needs, write};

const CHUNK_BYTES: usize = 128 * 1024;

/// An entry has one mark for snapshots, so only one runs at a time.
#[derive(Default)]
pub struct Turns(Arc<Mutex<()>>);

/// The right to take the next snapshot.
pub struct Turn {
    _held: OwnedMutexGuard<()>,
}

impl Turns {
    pub async fn wait(&self) -> Turn {
        Turn { _held: self.0.clone().lock_owned().await }
    }

    pub fn try_take(&self) -> Option<Turn> {
        self.0.clone().try_lock_owned().ok().map(|held| Turn { _held: held })
    }
}

/// Iterates over the bytes of an RDB file. That takes the keyspace's gate, so it belongs on a thread of its
/// own. Dropping it early frees what it holds.
pub struct Snapshot {
    /// Where it stands in the log, if one is being recorded.
    pub place: Option<Place>,
    pub format: Format,
    pub keys: usize,
    /// [`Node::changes`] at the cut.
    pub changes: u64,
    head: Option<Vec<u8>>,
    /// Both are `None` once the last bytes are out.
    scan: Option<Scan>,
    checksum: Option<Checksum>,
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
    /// False once every shard has been scanned.
    fn step(&mut self) -> bool {
        if self.shard < SHARDS && !self.node.keyspace.scan_page(self.shard) {
            self.shard += 1;
        }
        self.shard < SHARDS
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
        let of_functions = if node.functions.sources().is_empty() { Needs::Plain } else { Needs::Redis7 };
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
        node.functions.sources().iter().for_each(|source| write::function(&mut head, source));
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
            head: Some(head),
            scan: Some(Scan { node: node.clone(), capture, shard: 0, _turn: turn }),
            checksum: Some(Checksum::default()),
            is_checked: node.config.load().rdbchecksum,
        }
    }

    fn next_records(&mut self) -> Option<Chunk> {
        let scan = self.scan.as_mut()?;
        loop {
            let is_scanned = scan.shard == SHARDS;
            match scan.capture.take(CHUNK_BYTES) {
                None if is_scanned => return self.scan.take()?.capture.take(0),
                None => _ = scan.step(),
                records => return records,
            }
        }
    }
}

impl Iterator for Snapshot {
    type Item = Chunk;

    fn next(&mut self) -> Option<Chunk> {
        let Some(chunk) = self.head.take().map(Chunk::new).or_else(|| self.next_records()) else {
            let mut trailer = self.checksum.take()?.trailer();
            if !self.is_checked {
                trailer[1..].fill(0);
            }
            return Some(Chunk::new(trailer.into()));
        };
        self.checksum.as_mut()?.update(&chunk);
        Some(chunk)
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
