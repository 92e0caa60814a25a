//! Bytes that were read and not yet used.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, ReadBuf};

const MIN_BYTES: usize = 4 * 1024;
/// A buffer that a large request stretched beyond this is given back.
const KEPT_BYTES: usize = 256 * 1024;
/// The vector still doubles its capacity, but pages that nothing has touched take no memory.
const MAX_STEP_BYTES: usize = 1024 * 1024;

/// Grows only as bytes arrive, whatever length they claim.
#[derive(Default)]
pub struct Input {
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// The last read filled the buffer, so a larger one would save system calls.
    was_filled: bool,
}

impl Input {
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    pub fn capacity(&self) -> usize {
        self.buffer.capacity()
    }

    pub fn consume(&mut self, len: usize) {
        self.start += len;
        if self.start == self.end {
            (self.start, self.end) = (0, 0);
            if self.buffer.len() > KEPT_BYTES {
                self.buffer = Vec::new();
            }
        }
    }

    /// How many bytes came, which is 0 at the end of the stream.
    pub fn poll_fill(
        &mut self,
        source: &mut (impl AsyncRead + Unpin + ?Sized),
        task: &mut Context<'_>,
    ) -> Poll<io::Result<usize>> {
        self.make_room();
        let mut free = ReadBuf::new(&mut self.buffer[self.end..]);
        ready!(Pin::new(source).poll_read(task, &mut free))?;
        let len = free.filled().len();
        self.was_filled = free.remaining() == 0;
        self.end += len;
        Poll::Ready(Ok(len))
    }

    pub async fn fill(&mut self, source: &mut (impl AsyncRead + Unpin + ?Sized)) -> io::Result<usize> {
        std::future::poll_fn(|task| self.poll_fill(source, task)).await
    }

    fn make_room(&mut self) {
        if self.start > 0 && (self.buffer.len() - self.end) * 2 < self.buffer.len() {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        if self.end == self.buffer.len()
            || (std::mem::take(&mut self.was_filled) && self.buffer.len() < KEPT_BYTES)
        {
            self.buffer.resize(self.buffer.len() + self.buffer.len().clamp(MIN_BYTES, MAX_STEP_BYTES), 0);
        }
    }
}
