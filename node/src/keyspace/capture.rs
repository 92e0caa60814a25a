//! Where the keys of a running snapshot collect, from the scanner and from writers that get there first.

use parking_lot::Mutex;

use super::{Entry, reclaim};
use crate::memory::{Exempt, rounded};
use crate::rdb::Format;
use crate::rdb::write::{Encoder, select_db};

/// A collection that takes more memory is cloned, which copies little, and encoded while no client waits.
const MAX_ENCODED_AT_ONCE: usize = 32 * 1024;
const CHUNK_BYTES: usize = 128 * 1024;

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
                select_db(&mut records.bytes, db);
            }
            self.encode(Encoder::new(&mut records.bytes, self.compress), entry);
        }
        records.exempt = Exempt::new(rounded(records.bytes.capacity()));
    }

    #[inline]
    fn encode(&self, mut encoder: Encoder<'_>, entry: &Entry) {
        encoder.key(self.format, entry.key(), entry.value(), entry.deadline());
    }

    /// Gives out the RDB records saved so far, with one large collection. False if there is none, and less than
    /// a chunk of records. It takes long, so the caller holds no shard.
    pub fn drain(&self, mut emit: impl FnMut(Chunk)) -> bool {
        let mut guard = self.records.lock();
        let records = guard.as_mut().filter(|it| it.bytes.len() >= CHUNK_BYTES || !it.large.is_empty());
        let Some(records) = records else { return false };
        let (mut bytes, large) = (take_bytes(&mut records.bytes), records.large.pop());
        records.exempt = Exempt::new(records.bytes.capacity());
        records.db = large.as_ref().map(|(db, _)| *db).or(records.db);
        drop(guard);
        if let Some((db, entry)) = large {
            // Until it is out, writers copy each part of it that they change.
            let _copies = Exempt::new(entry.allocated_bytes());
            let mut spill = |bytes: &mut Vec<u8>| {
                if bytes.len() >= CHUNK_BYTES {
                    emit(Chunk::new(take_bytes(bytes)));
                }
            };
            select_db(&mut bytes, db);
            self.encode(Encoder::new(&mut bytes, self.compress).spilling(&mut spill), &entry);
        }
        emit(Chunk::new(bytes));
        true
    }

    /// The records that [`Self::drain`] has left, once the scan is over.
    pub fn finish(&self) -> Chunk {
        Chunk::new(self.records.lock().take().unwrap_or_default().bytes)
    }

    /// Frees what was saved, and saves no more. The scanner must still finish, to clear the marks.
    pub fn abandon(&self) {
        let large = self.records.lock().take().map(|records| records.large);
        large.into_iter().flatten().for_each(|(_, entry)| reclaim::entry(entry));
    }
}

/// Leaves room for the next chunk and for the record that runs over its end.
fn take_bytes(bytes: &mut Vec<u8>) -> Vec<u8> {
    std::mem::replace(bytes, Vec::with_capacity(CHUNK_BYTES * 2))
}
