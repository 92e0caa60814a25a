//! One unbroken run of the log in files: a base, and the segments that follow it.
//!
//! A new base is cut just after a new segment has begun, and written while that segment grows. The manifest
//! names it once the segment is fsynced beyond the cut. Until then the older files stay whole.

use std::sync::{Arc, mpsc};
use std::time::Instant;

use tokio::sync::oneshot;

use super::Reach;
use super::folder::{Folder, Parts};
use super::replay::LogEnd;
use super::tail::{Failure, Segment, Tail};
use crate::engine::Node;
use crate::log::Cursor;
use crate::persistence::disk::{Disk, DiskError};
use crate::persistence::{Persistence, snapshot_file};

/// When what is written must be fsynced.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Urgency {
    Later,
    /// On another thread.
    Soon,
    Now,
}

pub struct Chain {
    node: Arc<Node>,
    pub folder: Folder,
    pub tail: Tail,
    generation: u64,
    /// The number of the segment that is being written.
    last: u32,
    /// The number of the newest whole base.
    first: Option<u32>,
    /// What the manifest is known to say of this chain.
    committed: Option<Parts>,
    /// The base numbered `last`, while it is written. Dropping this stops that.
    base: Option<oneshot::Receiver<Result<(), DiskError>>>,
    synced: u64,
    /// It ends with the offset that it covers.
    running_fsync: Option<mpsc::Receiver<Result<u64, DiskError>>>,
    is_fsync_owed: bool,
    pub fsync_began: Instant,
    pub base_bytes: u64,
    earlier_segments_bytes: u64,
}

impl Chain {
    /// Starts from the data as it is now.
    pub fn begin(node: &Arc<Node>, folder: Folder) -> Result<Self, DiskError> {
        let disk = &node.part::<Persistence>().log.disk;
        let number = folder.prepare(disk)?;
        let segment = Segment::create(disk, folder.segment(number))?;
        let mut chain = Self::new(node, folder, number, segment);
        chain.write_base()?;
        Ok(chain)
    }

    /// Goes on with the files that the data was loaded from.
    pub fn resume(node: &Arc<Node>, LogEnd { folder, parts, len }: LogEnd) -> Result<Self, DiskError> {
        let disk = &node.part::<Persistence>().log.disk;
        let segment = Segment::reopen(disk, folder.segment(parts.last), len)?;
        folder.sweep(disk)?;
        let mut chain = Self::new(node, folder, parts.last, segment);
        chain.first = Some(parts.first);
        chain.note_committed(parts);
        Ok(chain)
    }

    fn new(node: &Arc<Node>, folder: Folder, last: u32, segment: Segment) -> Self {
        let _nothing_changes = node.keyspace.exclusive();
        node.log.start_recording();
        let (cursor, history) = Cursor::at_end(&node.log);
        Self {
            node: node.clone(),
            folder,
            generation: cursor.generation(),
            synced: cursor.offset(),
            tail: Tail::new(cursor, history, segment),
            last,
            first: None,
            committed: None,
            base: None,
            running_fsync: None,
            is_fsync_owed: false,
            fsync_began: Instant::now(),
            base_bytes: 0,
            earlier_segments_bytes: 0,
        }
    }

    fn disk(&self) -> &Disk {
        &self.node.part::<Persistence>().log.disk
    }

    pub fn written(&self) -> Reach {
        Reach { generation: self.generation, offset: self.tail.written }
    }

    /// `None` until a restart would load this chain.
    pub fn synced(&self) -> Option<Reach> {
        self.committed.map(|_| Reach { generation: self.generation, offset: self.synced })
    }

    pub fn total_bytes(&self) -> u64 {
        self.base_bytes + self.earlier_segments_bytes + self.tail.segment_bytes()
    }

    /// Whether a base is under way that the manifest does not name yet.
    pub fn is_rewriting(&self) -> bool {
        self.base.is_some() || self.first != self.committed.map(|parts| parts.first)
    }

    /// Writes what the log has gained, and brings the manifest up to date.
    pub fn store(&mut self, urgency: Urgency) -> Result<(), Failure> {
        self.is_fsync_owed |= urgency == Urgency::Soon;
        self.tail.copy(&self.node.part::<Persistence>().log.disk)?;
        let parts = self.first.map(|first| Parts { first, last: self.last });
        if urgency != Urgency::Now && parts == self.committed {
            return self.fsync_beside().map_err(Failure::Lasting);
        }
        self.fsync_now().map_err(Failure::Lasting)?;
        if let Some(parts) = parts.filter(|_| parts != self.committed) {
            self.folder.commit(self.disk(), Some(parts))?;
            self.note_committed(parts);
            self.tidy();
        }
        self.synced = self.tail.written;
        Ok(())
    }

    fn fsync_now(&mut self) -> Result<(), DiskError> {
        // Of two fsyncs at once, only one learns of an error.
        self.running_fsync.take().and_then(|running| running.recv().ok()).transpose()?;
        (self.is_fsync_owed, self.fsync_began) = (false, Instant::now());
        self.tail.take_fsync().map_or(Ok(()), |fsync| fsync(self.disk()))
    }

    /// Collects an fsync that has ended, and starts the next if one is owed. Writing goes on meanwhile.
    fn fsync_beside(&mut self) -> Result<(), DiskError> {
        if let Some(running) = &self.running_fsync {
            let Ok(outcome) = running.try_recv() else { return Ok(()) };
            (self.synced, self.running_fsync) = (outcome?, None);
        }
        if std::mem::take(&mut self.is_fsync_owed)
            && let Some(fsync) = self.tail.take_fsync()
        {
            let (node, offset, (sender, receiver)) = (self.node.clone(), self.tail.written, mpsc::channel());
            (self.running_fsync, self.fsync_began) = (Some(receiver), Instant::now());
            tokio::task::spawn_blocking(move || {
                let _ = sender.send(fsync(&node.part::<Persistence>().log.disk).map(|()| offset));
                node.part::<Persistence>().log.wake();
            });
        }
        Ok(())
    }

    fn note_committed(&mut self, parts: Parts) {
        let (base, segments) = self.folder.sizes(parts);
        self.earlier_segments_bytes = segments.saturating_sub(self.tail.segment_bytes());
        (self.committed, self.base_bytes) = (Some(parts), base);
    }

    fn tidy(&self) {
        if self.base.is_none()
            && let Err(error) = self.folder.sweep(self.disk())
        {
            tracing::warn!("Old files of the append-only log are left over: {error}");
        }
    }

    /// Begins a new segment and its base. All was stored and synced just before.
    pub fn compact(&mut self) -> Result<(), DiskError> {
        self.tail.switch_to(Segment::create(self.disk(), self.folder.segment(self.last + 1))?);
        self.last += 1;
        self.write_base()
    }

    fn write_base(&mut self) -> Result<(), DiskError> {
        let (node, path) = (self.node.clone(), self.folder.base(self.last));
        let (file, (sender, receiver)) = (self.disk().create(&path)?, oneshot::channel());
        self.base = Some(receiver);
        tokio::task::spawn_blocking(move || {
            let (snapshot, log) = (snapshot_file::cut(&node), &node.part::<Persistence>().log);
            let outcome = snapshot_file::write(snapshot, &log.disk, (file, &path), || !sender.is_closed());
            let _ = sender.send(outcome);
            log.wake();
        });
        Ok(())
    }

    /// Takes the base over if it is written. The next [`Self::store`] commits it.
    pub fn collect_base(&mut self) -> Result<(), DiskError> {
        let Some(outcome) = self.base.as_mut().and_then(|base| base.try_recv().ok()) else { return Ok(()) };
        self.base = None;
        outcome.inspect_err(|_| self.disk().discard(&self.folder.base(self.last)))?;
        self.first = Some(self.last);
        Ok(())
    }

    /// Stops, and removes what a restart would not read.
    pub fn end(mut self) {
        self.base = None;
        self.tidy();
    }
}
