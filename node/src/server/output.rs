//! Sends a connection's replies, each once the barrier lets it go.

use std::collections::VecDeque;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Instant;

use crate::barrier::{Ticket, Verdict};
use crate::config::BufferLimit;
use crate::engine::Node;
use crate::socket::Socket;

const KEPT_BYTES: usize = 256 * 1024;

/// Positions in the executor's reply buffer.
#[derive(Default)]
pub struct Output {
    sent: usize,
    pub is_flushing: bool,
    /// From each position on, the bytes wait for that ticket.
    held: VecDeque<(usize, Ticket)>,
    over_soft_limit_since: Option<Instant>,
}

impl Output {
    pub fn hold(&mut self, from: usize, ticket: Option<Ticket>) {
        self.held.extend(ticket.map(|ticket| (from, ticket)));
    }

    pub fn is_holding(&self) -> bool {
        !self.held.is_empty()
    }

    pub fn unsent(&self, replies: &[u8]) -> usize {
        replies.len() - self.sent
    }

    /// Sends what it may and can. The task is woken when there is more to do.
    pub fn send(
        &mut self,
        node: &Node,
        replies: &mut Vec<u8>,
        socket: &mut dyn Socket,
        task: &mut Context<'_>,
    ) -> io::Result<()> {
        while let Some(&(_, ticket)) = self.held.front() {
            match node.barrier.check(ticket, task.waker()) {
                Verdict::Release => self.held.pop_front(),
                Verdict::Wait => break,
                Verdict::Abandon => return Err(io::ErrorKind::ConnectionAborted.into()),
            };
        }
        let free = self.held.front().map_or(replies.len(), |(from, _)| *from);
        while self.sent < free {
            let Poll::Ready(len) = Pin::new(&mut *socket).poll_write(task, &replies[self.sent..free])? else {
                break;
            };
            self.sent += len;
            node.stats.total_net_output_bytes.add(len as u64);
        }
        // TLS may have kept some of it back.
        self.is_flushing = Pin::new(&mut *socket).poll_flush(task)?.is_pending();
        // Moving the rest costs no more than sending that much did.
        if self.sent > 0 && self.sent * 2 >= replies.len() {
            replies.drain(..self.sent);
            self.held.iter_mut().for_each(|(from, _)| *from -= self.sent);
            self.sent = 0;
            if replies.is_empty() {
                replies.shrink_to(KEPT_BYTES);
            }
        }
        Ok(())
    }

    pub fn exceeds(&mut self, replies: &[u8], limit: impl FnOnce() -> BufferLimit) -> bool {
        if replies.is_empty() {
            self.over_soft_limit_since = None;
            return false;
        }
        limit().is_exceeded(self.unsent(replies) as u64, &mut self.over_soft_limit_since)
    }
}
