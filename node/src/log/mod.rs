//! The one log of changes. The backlog, every replica and the append-only file read it, each at its own cursor.

mod chain;
mod cursor;
mod history;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::task::Waker;

use chain::Chain;
pub use cursor::{Cursor, Rewritten};
pub use history::{History, Place};
use parking_lot::Mutex;
use standfast_wire::control::{Epoch, Offset, Position};
use standfast_wire::resp::write_command;

use crate::token::random_id;

pub struct Log {
    state: Mutex<State>,
    /// A lone server logs nothing until something reads the log.
    recording: AtomicBool,
}

struct State {
    chain: Chain,
    history: History,
    /// The database that the log has selected.
    db: usize,
    /// Some reader may not know that database, so the next write names its own.
    must_select: bool,
    last_write: u64,
    backlog_bytes: u64,
    /// Counts the times that bytes were taken back, each of which ends all cursors.
    generation: u64,
    /// How far each cursor has read. Bytes stay until all have passed them.
    readers: Vec<Arc<AtomicU64>>,
    waiting: Vec<Waker>,
}

/// The span of the log that is in memory.
#[derive(Clone, Copy)]
pub struct Span {
    pub start: u64,
    pub end: u64,
    /// The end of the last change to the data. Only keep-alive messages follow it.
    pub last_write: u64,
}

impl State {
    #[inline]
    fn append(&mut self, bytes: &[u8]) {
        if self.chain.append(bytes) {
            self.trim();
        }
    }

    fn trim(&mut self) {
        let backlog_start = self.chain.end().saturating_sub(self.backlog_bytes);
        let needed = self.readers.iter().map(|reader| reader.load(SeqCst)).fold(backlog_start, u64::min);
        self.chain.drop_before(needed);
    }

    fn end_cursors(&mut self) {
        self.generation += 1;
        self.readers.clear();
        self.waiting.drain(..).for_each(Waker::wake);
    }
}

impl Log {
    pub fn new(backlog_bytes: u64) -> Self {
        let state = State {
            chain: Chain::default(),
            history: History::fresh(),
            db: 0,
            must_select: true,
            last_write: 0,
            backlog_bytes,
            generation: 0,
            readers: Vec::new(),
            waiting: Vec::new(),
        };
        Self { state: Mutex::new(state), recording: AtomicBool::new(false) }
    }

    #[inline]
    pub fn is_recording(&self) -> bool {
        self.recording.load(SeqCst)
    }

    /// The caller has the keyspace to itself, so no write is half way.
    pub fn start_recording(&self) {
        if !self.recording.swap(true, SeqCst) {
            // Writes went unlogged, so nobody may resume from the old id.
            let history = &mut self.state.lock().history;
            *history = History::new(random_id(), history.epoch);
        }
    }

    /// Frees the backlog, unless something still reads the log. The caller has the keyspace to itself.
    pub fn stop_recording(&self) -> bool {
        let mut state = self.state.lock();
        let is_unread = state.readers.is_empty();
        if is_unread {
            self.recording.store(false, SeqCst);
            state.chain = Chain::starting_at(state.chain.end());
            state.history = History::new(random_id(), state.history.epoch);
        }
        is_unread
    }

    pub fn set_backlog_bytes(&self, backlog_bytes: u64) {
        let mut state = self.state.lock();
        state.backlog_bytes = backlog_bytes;
        state.trim();
    }

    /// Logs commands that start in one database and leave another selected, and returns the new end.
    /// The caller still holds their keys, so the log's order is the order of execution.
    #[inline]
    pub fn append(&self, (first_db, last_db): (usize, usize), parts: &[&[u8]]) -> u64 {
        let mut state = self.state.lock();
        if std::mem::take(&mut state.must_select) | (std::mem::replace(&mut state.db, last_db) != first_db) {
            let mut select = Vec::new();
            write_command(&mut select, &["SELECT", itoa::Buffer::new().format(first_db)]);
            state.append(&select);
        }
        parts.iter().for_each(|part| state.append(part));
        state.last_write = state.chain.end();
        state.last_write
    }

    /// Logs a message for replicas that changes no data, such as PING.
    pub fn append_signal(&self, args: &[&str]) {
        let mut bytes = Vec::new();
        write_command(&mut bytes, args);
        self.state.lock().append(&bytes);
        self.wake_readers();
    }

    /// Logs an upstream's bytes as they came. The first `written_len` end with the last change among them.
    pub fn forward(&self, bytes: &[u8], written_len: usize, db: usize) {
        let mut state = self.state.lock();
        if written_len > 0 {
            state.last_write = state.chain.end() + written_len as u64;
        }
        state.append(bytes);
        (state.db, state.must_select) = (db, true);
    }

    /// Appending wakes nobody, so that a batch of commands costs one wake-up.
    pub fn wake_readers(&self) {
        self.state.lock().waiting.drain(..).for_each(Waker::wake);
    }

    pub fn span(&self) -> Span {
        let state = self.state.lock();
        Span { start: state.chain.start(), end: state.chain.end(), last_write: state.last_write }
    }

    pub fn allocated_bytes(&self) -> usize {
        self.state.lock().chain.allocated_bytes()
    }

    pub fn end(&self) -> u64 {
        self.span().end
    }

    /// Offsets can be compared only while this stays the same.
    pub fn generation(&self) -> u64 {
        self.state.lock().generation
    }

    pub fn position(&self) -> Position {
        let state = self.state.lock();
        Position { epoch: state.history.epoch, offset: Offset(state.chain.end()) }
    }

    pub fn place(&self) -> Place {
        let state = self.state.lock();
        Place { history: state.history.clone(), offset: state.chain.end(), db: state.db }
    }

    /// Makes the next write name its database, for a reader that joins here without knowing it.
    pub fn forget_db(&self) {
        self.state.lock().must_select = true;
    }

    /// Goes on under a new id, as a node does that becomes a primary or whose upstream did.
    pub fn branch(&self, id: String) {
        let mut state = self.state.lock();
        let end = state.chain.end();
        state.history.branch(id, end);
    }

    /// Takes up the history that was stored with the bytes.
    pub fn set_history(&self, history: History) {
        self.state.lock().history = history;
    }

    pub fn set_epoch(&self, epoch: Epoch) {
        self.state.lock().history.epoch = epoch;
    }

    /// Starts afresh at the place of a snapshot that has replaced the data.
    pub fn restart_at(&self, place: Place) {
        let mut state = self.state.lock();
        state.chain = Chain::starting_at(place.offset);
        (state.history, state.db, state.last_write) = (place.history, place.db, place.offset);
        state.must_select = true;
        state.end_cursors();
        self.recording.store(true, SeqCst);
    }

    /// Takes back the keep-alive messages beyond `offset`.
    pub fn truncate(&self, offset: u64) {
        let mut state = self.state.lock();
        if (state.last_write..state.chain.end()).contains(&offset) {
            state.chain.truncate(offset);
            state.end_cursors();
        }
    }
}
