//! Where the keys of a running snapshot collect, from the scanner and from writers that get there first.

use parking_lot::Mutex;

use super::{Entry, reclaim};
use crate::memory::{Exempt, rounded};
use crate::rdb::{Format, write};

/// A collection that takes more memory is cloned, which copies little, and encoded while no client waits.
const MAX_ENCODED_AT_ONCE: usize = 32 * 1024;

pub struct Capture {
    format: Format,
    compress: bool,
    records: Mutex<Option<Records>>,
}

#[derive(Default)]
struct Records {
    bytes: Vec<u8>,
    /// The one that is selected at the end of `bytes`.
    db: Option<usize>,
    large: Vec<(usize, Entry)>,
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
            let value = entry.value();
            if value.free_effort() > 1 && value.allocated_bytes() > MAX_ENCODED_AT_ONCE {
                records.large.push((db, Entry::new(entry.key(), value.to_value(), entry.deadline())));
                continue;
            }
            if records.db.replace(db) != Some(db) {
                write::select_db(&mut records.bytes, db);
            }
            self.encode(&mut records.bytes, entry);
        }
        records.exempt = Exempt::new(rounded(records.bytes.capacity()));
    }

    #[inline]
    fn encode(&self, out: &mut Vec<u8>, entry: &Entry) {
        write::key(out, self.format, self.compress, entry.key(), entry.value(), entry.deadline());
    }

    /// The RDB records saved since the last call, once they come to `at_least` bytes or a large collection
    /// waits. Encoding that takes long, so the caller holds no shard.
    pub fn take(&self, at_least: usize) -> Option<Chunk> {
        let mut guard = self.records.lock();
        let records = guard.as_mut().filter(|it| it.bytes.len() >= at_least || !it.large.is_empty())?;
        let mut bytes = std::mem::replace(&mut records.bytes, Vec::with_capacity(at_least * 2));
        records.exempt = Exempt::new(at_least * 2);
        if let Some((db, entry)) = records.large.pop() {
            records.db = Some(db);
            drop(guard);
            let _growth = Exempt::new(entry.allocated_bytes());
            write::select_db(&mut bytes, db);
            self.encode(&mut bytes, &entry);
        }
        Some(Chunk::new(bytes))
    }

    /// Frees what was saved, and saves no more. The scanner must still finish, to clear the marks.
    pub fn abandon(&self) {
        let large = self.records.lock().take().map(|records| records.large);
        large.into_iter().flatten().for_each(|(_, entry)| reclaim::entry(entry));
    }
}
