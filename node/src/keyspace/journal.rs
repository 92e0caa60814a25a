//! What a command did to the keyspace, for the engine to log and announce.

use standfast_wire::resp::write_command;

use super::recency::Recency;

/// Something that the keyspace did or saw by itself, which clients can subscribe to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Happening {
    Expired,
    FieldsExpired,
    /// A collection lost its last member, and so its key.
    Emptied,
    Created,
    Missed,
}

/// Reused from command to command, so that the common ones allocate nothing.
#[derive(Default)]
pub struct Journal {
    pub effects: Effects,
    pub happenings: Vec<(Happening, usize, Vec<u8>)>,
    /// Whether to note `Created` and `Missed`, which are frequent and seldom wanted.
    pub verbose: bool,
    pub recency: Recency,
    /// The hashes of the keys that were opened for writing.
    pub written: Vec<u64>,
    /// Set by changes to whole databases, whose keys are not listed.
    pub wrote_everywhere: bool,
    pub hits: u64,
    pub misses: u64,
    pub(super) unsettled: Vec<Unsettled>,
}

impl Journal {
    #[inline]
    pub fn end_command(&mut self) {
        self.written.clear();
        self.wrote_everywhere = false;
        if self.effects.count > 0 {
            self.effects.clear();
        }
    }
}

/// A value that was lent out for changing.
pub(super) struct Unsettled {
    pub db: usize,
    pub hash: u64,
    pub was_due: Option<u64>,
}

/// The commands that bring a replica to the same state.
#[derive(Default)]
pub struct Effects {
    bytes: Vec<u8>,
    count: usize,
    first_db: usize,
    last_db: usize,
}

impl Effects {
    pub fn add<A: AsRef<[u8]>>(&mut self, db: usize, args: &[A]) {
        if self.count == 0 {
            self.first_db = db;
        } else if db != self.last_db {
            write_command(&mut self.bytes, &["SELECT", itoa::Buffer::new().format(db)]);
        }
        write_command(&mut self.bytes, args);
        self.count += 1;
        self.last_db = db;
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The database that the bytes expect to be selected, and the one that they leave selected.
    pub fn dbs(&self) -> (usize, usize) {
        (self.first_db, self.last_db)
    }

    fn clear(&mut self) {
        self.bytes.clear();
        self.bytes.shrink_to(64 * 1024);
        self.count = 0;
    }
}
