//! A reader's place in the log.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::task::Poll;

use super::{History, Log, Place};

/// The bytes that the cursor was following have been replaced, by a full sync for one.
#[derive(Debug, thiserror::Error)]
#[error("the log that it was reading has been replaced")]
pub struct Rewritten;

/// Keeps the log from its offset on in memory, however long that grows. Its owner sets the limit.
pub struct Cursor {
    log: Arc<Log>,
    offset: Arc<AtomicU64>,
    generation: u64,
}

impl Cursor {
    /// `None` if the log does not hold `offset`.
    pub fn at(log: &Arc<Log>, offset: u64) -> Option<Self> {
        let mut state = log.state.lock();
        if !log.is_recording() || !(state.chain.start()..=state.chain.end()).contains(&offset) {
            return None;
        }
        let offset = Arc::new(AtomicU64::new(offset));
        state.readers.push(offset.clone());
        Some(Self { log: log.clone(), offset, generation: state.generation })
    }

    /// A reader of what is yet to come, and the history there. The log is being recorded.
    pub fn at_end(log: &Arc<Log>) -> (Self, History) {
        let mut state = log.state.lock();
        let offset = Arc::new(AtomicU64::new(state.chain.end()));
        state.readers.push(offset.clone());
        (Self { log: log.clone(), offset, generation: state.generation }, state.history.clone())
    }

    /// See [`Log::generation`].
    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// The end of the log that it follows.
    pub fn end(&self) -> Result<Place, Rewritten> {
        let place = self.log.place();
        if self.log.generation() == self.generation { Ok(place) } else { Err(Rewritten) }
    }

    /// A second reader at the same place.
    pub fn fork(&self) -> Result<Self, Rewritten> {
        Self::at(&self.log, self.offset()).filter(|fork| fork.generation == self.generation).ok_or(Rewritten)
    }

    pub fn offset(&self) -> u64 {
        self.offset.load(SeqCst)
    }

    /// Appends what follows to `out`, until that holds `limit` bytes. It may end inside a command.
    pub fn read(&mut self, out: &mut Vec<u8>, limit: usize) -> Result<(), Rewritten> {
        while out.len() < limit {
            // One block at a time, so that writers never wait long.
            let state = self.log.state.lock();
            if state.generation != self.generation {
                return Err(Rewritten);
            }
            let bytes = state.chain.slice_from(self.offset());
            let bytes = &bytes[..bytes.len().min(limit - out.len())];
            out.extend_from_slice(bytes);
            if self.offset.fetch_add(bytes.len() as u64, SeqCst) + bytes.len() as u64 == state.chain.end() {
                break;
            }
        }
        Ok(())
    }

    /// Waits until [`Self::read`] has something to say.
    pub async fn readable(&self) {
        std::future::poll_fn(|task| {
            let mut state = self.log.state.lock();
            if state.generation != self.generation || state.chain.end() > self.offset() {
                return Poll::Ready(());
            }
            if !state.waiting.iter().any(|waker| waker.will_wake(task.waker())) {
                state.waiting.push(task.waker().clone());
            }
            Poll::Pending
        })
        .await
    }
}

impl Drop for Cursor {
    fn drop(&mut self) {
        let mut state = self.log.state.lock();
        state.readers.retain(|reader| !Arc::ptr_eq(reader, &self.offset));
        state.trim();
    }
}
