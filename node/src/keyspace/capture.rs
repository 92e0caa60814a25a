//! Where the keys of a running snapshot collect, from the scanner and from writers that get there first.

use parking_lot::Mutex;

use super::Entry;
use crate::memory::{Exempt, rounded};
use crate::rdb::{Format, write};

pub struct Capture {
    format: Format,
    compress: bool,
    records: Mutex<Option<Records>>,
}

#[derive(Default)]
struct Records {
    bytes: Vec<u8>,
    db: Option<usize>,
    exempt: Exempt,
}

/// Bytes of a snapshot on their way out. After a stall, one holds all that writers had to save meanwhile.
pub struct Chunk {
    bytes: Vec<u8>,
    _exempt: Exempt,
}

impl Chunk {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self { _exempt: Exempt::new(rounded(bytes.capacity())), bytes }
    }
}

impl std::ops::Deref for Chunk {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Capture {
    pub fn new(format: Format, compress: bool) -> Self {
        Self { format, compress, records: Mutex::new(Some(Records::default())) }
    }

    pub(super) fn save<'a>(&self, db: usize, entries: impl Iterator<Item = &'a Entry>) {
        let mut records = self.records.lock();
        let Some(records) = records.as_mut() else { return };
        for entry in entries {
            if records.db.replace(db) != Some(db) {
                write::select_db(&mut records.bytes, db);
            }
            write::key(
                &mut records.bytes,
                self.format,
                self.compress,
                entry.key(),
                entry.value(),
                entry.deadline(),
            );
        }
        records.exempt = Exempt::new(rounded(records.bytes.capacity()));
    }

    /// The RDB records saved since the last call, once they come to `at_least` bytes.
    pub fn take(&self, at_least: usize) -> Option<Chunk> {
        let mut records = self.records.lock();
        let records = records.as_mut().filter(|records| records.bytes.len() >= at_least)?;
        let chunk = Chunk::new(std::mem::replace(&mut records.bytes, Vec::with_capacity(at_least * 2)));
        records.exempt = Exempt::new(at_least * 2);
        Some(chunk)
    }

    /// Frees what was saved, and saves no more. The scanner must still finish, to clear the marks.
    pub fn abandon(&self) {
        *self.records.lock() = None;
    }
}
