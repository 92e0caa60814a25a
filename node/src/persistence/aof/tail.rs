//! Copies the replication log to the end of the last segment.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::Arc;

use super::record::{FIRST_LINE, MAX_PAYLOAD_BYTES, Record};
use crate::log::{Cursor, History, Rewritten};
use crate::persistence::disk::{Disk, DiskError};

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Rewritten(#[from] Rewritten),
    /// The same step can be tried again.
    #[error(transparent)]
    Passing(#[from] DiskError),
    /// What the files hold is unknown. After a failed fsync, for one, the next may succeed without the data.
    #[error(transparent)]
    Lasting(DiskError),
}

pub struct Segment {
    file: Arc<File>,
    path: PathBuf,
    len: u64,
}

impl Segment {
    pub fn create(disk: &Disk, path: PathBuf) -> Result<Self, DiskError> {
        Ok(Self { file: disk.create(&path)?.into(), path, len: 0 })
    }

    /// Opens it to go on after its first `len` bytes, and cuts off any others.
    pub fn reopen(disk: &Disk, path: PathBuf, len: u64) -> Result<Self, DiskError> {
        let file = disk.call("open", &path, || File::options().write(true).open(&path))?;
        disk.call("shorten", &path, || file.set_len(len).and_then(|()| file.sync_data()))?;
        Ok(Self { file: file.into(), path, len })
    }
}

pub struct Tail {
    pub cursor: Cursor,
    segment: Segment,
    /// As of the last mark.
    history: History,
    /// Records that the file has not taken yet.
    unwritten: Vec<u8>,
    /// The offset up to which it has taken the log. The cursor is ahead while a write fails.
    pub written: u64,
    scratch: Vec<u8>,
    is_dirty: bool,
}

impl Tail {
    /// `history` is the log's at the cursor, which stands between two commands.
    pub fn new(cursor: Cursor, history: History, segment: Segment) -> Self {
        let mut tail = Self {
            written: cursor.offset(),
            cursor,
            segment,
            history,
            unwritten: Vec::new(),
            scratch: Vec::new(),
            is_dirty: false,
        };
        tail.introduce();
        tail
    }

    /// Goes on in another segment. This one has just been copied to and synced.
    pub fn switch_to(&mut self, segment: Segment) {
        self.segment = segment;
        self.introduce();
    }

    fn introduce(&mut self) {
        if self.segment.len == 0 {
            self.unwritten.extend(FIRST_LINE);
        }
        self.mark(self.history.clone());
    }

    fn mark(&mut self, history: History) {
        Record::Mark(self.cursor.offset(), history.clone()).write(&mut self.unwritten);
        self.history = history;
    }

    pub fn segment_bytes(&self) -> u64 {
        self.segment.len
    }

    /// Writes all that the log holds now.
    ///
    /// The file may end anywhere after a crash, and must never claim too much. So a new id goes before the
    /// bytes, which the old id may not cover, and a new epoch after them, since it vouches for them all.
    pub fn copy(&mut self, disk: &Disk) -> Result<(), Failure> {
        let end = self.cursor.end()?;
        self.flush(disk)?;
        if end.history.id != self.history.id {
            self.mark(History { epoch: self.history.epoch, ..end.history.clone() });
        }
        while self.cursor.offset() < end.offset {
            let len = (end.offset - self.cursor.offset()).min(MAX_PAYLOAD_BYTES as u64);
            self.scratch.clear();
            self.cursor.read(&mut self.scratch, len as usize)?;
            Record::Bytes(&self.scratch).write(&mut self.unwritten);
            self.flush(disk)?;
        }
        if end.history != self.history {
            self.mark(end.history);
        }
        Ok(self.flush(disk)?)
    }

    /// A second try writes the same bytes to the same place, so a failed one leaves at most a torn end.
    fn flush(&mut self, disk: &Disk) -> Result<(), DiskError> {
        let Segment { file, path, len } = &mut self.segment;
        if !self.unwritten.is_empty() {
            self.is_dirty = true;
            disk.call("write", path, || file.write_all_at(&self.unwritten, *len))?;
            *len += self.unwritten.len() as u64;
            self.unwritten.clear();
            self.written = self.cursor.offset();
        }
        Ok(())
    }

    /// The fsync of what was written since the last one, if anything was. It can run on any thread.
    pub fn take_fsync(&mut self) -> Option<impl FnOnce(&Disk) -> Result<(), DiskError> + Send + use<>> {
        std::mem::take(&mut self.is_dirty).then(|| {
            let (file, path) = (self.segment.file.clone(), self.segment.path.clone());
            move |disk: &Disk| disk.call("fsync", &path, || file.sync_data())
        })
    }
}

#[cfg(test)]
mod tests {
    use standfast_wire::control::Epoch;

    use super::*;
    use crate::log::Log;
    use crate::persistence::aof::record::Reader;

    #[test]
    fn a_new_id_is_stored_before_the_bytes_and_a_new_epoch_after_them() {
        let (folder, disk, log) = (tempfile::tempdir().unwrap(), Disk::default(), Arc::new(Log::new(0)));
        let path = folder.path().join("segment");
        log.start_recording();
        let (old, segment) = (log.place().history, Segment::create(&disk, path.clone()).unwrap());
        let mut tail = Tail::new(Cursor::at(&log, 0).unwrap(), old.clone(), segment);

        log.forward(b"old", 3, 0);
        log.branch("promoted".into());
        log.set_epoch(Epoch(1));
        log.forward(b"new", 3, 0);
        tail.copy(&disk).unwrap();

        let (file, new) = (std::fs::read(path).unwrap(), log.place().history);
        let mut reader = Reader::new(&file[..]).unwrap();
        let between = History { epoch: Epoch(0), ..new.clone() };
        for record in
            [Record::Mark(0, old), Record::Mark(0, between), Record::Bytes(b"oldnew"), Record::Mark(6, new)]
        {
            assert_eq!(reader.next_record().unwrap(), Some(record));
        }
        assert_eq!(reader.next_record().unwrap(), None);
    }
}
