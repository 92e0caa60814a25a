//! Writes a snapshot to a file. All of it blocks, so it runs on the runtime's blocking threads.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use tokio::runtime::Handle;

use super::disk::{Disk, DiskError};
use crate::engine::{Executor, Node};
use crate::rdb::Family;
use crate::snapshot::{Snapshot, Turns};

/// One fsync of a whole large file would stall the append-only log's, and look like a hanging disk.
const BYTES_PER_FSYNC: usize = 4 << 20;

/// Waits until no other snapshot runs, and cuts one.
pub fn cut(node: &Arc<Node>) -> Snapshot {
    let turn = Handle::current().block_on(node.part::<Turns>().wait());
    let mut access = node.keyspace.exclusive();
    Executor::internal(node).work(access.all(), |cx| Snapshot::cut(node, &mut cx.keys, turn, Family::Redis))
}

/// Writes and fsyncs it, unless it stops being wanted.
pub fn write(
    snapshot: Snapshot,
    disk: &Disk,
    (mut file, path): (File, &Path),
    is_wanted: impl Fn() -> bool,
) -> Result<(), DiskError> {
    let mut unsynced = 0;
    snapshot.write(|chunk| {
        if !is_wanted() {
            return Err(DiskError::new("finish", path, io::ErrorKind::Interrupted.into()));
        }
        disk.call("write", path, || file.write_all(&chunk))?;
        unsynced += chunk.len();
        if unsynced >= BYTES_PER_FSYNC {
            disk.call("fsync", path, || file.sync_data())?;
            unsynced = 0;
        }
        Ok(())
    })?;
    disk.call("fsync", path, || file.sync_all())
}
