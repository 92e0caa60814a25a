//! One client: read, run, send.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use futures_util::future::BoxFuture;
use standfast_wire::resp::{Limits, RequestParser};

use super::idle::IdleTimer;
use super::output::Output;
use crate::engine::{
    Batch, Executor, Interruption, Mode, Next, Node, Replies, Request, Resumed, Session, Stop,
};
use crate::input::Input;
use crate::reply::Reply;
use crate::socket::Socket;

/// A client whose replies wait for the quorum may run this far ahead.
const MAX_HELD_BYTES: usize = 1024 * 1024;
/// One that has not logged in may send this much ahead, and leave this much unread.
const MAX_STRANGER_BYTES: usize = 16 * 1024;
/// Batches in a row before other connections get a turn.
const BATCHES_PER_TURN: usize = 16;

/// The port that a client came through.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Door {
    Open,
    /// Keeps connections only while the node is the primary.
    PrimaryOnly,
}

pub struct Connection<'a> {
    node: &'a Arc<Node>,
    door: Door,
    socket: Box<dyn Socket>,
    executor: Executor,
    parser: RequestParser,
    input: Input,
    output: Output,
    /// The input holds no complete request.
    wants_bytes: bool,
    /// The client has shut its side. What it sent before is still answered.
    input_ended: bool,
    idle: IdleTimer,
}

impl<'a> Connection<'a> {
    pub fn new(node: &'a Arc<Node>, socket: Box<dyn Socket>, session: Session, door: Door) -> Self {
        Self {
            node,
            door,
            socket,
            executor: Executor::new(node.clone(), session, Reply::default()),
            parser: RequestParser::default(),
            input: Input::default(),
            output: Output::default(),
            wants_bytes: true,
            input_ended: false,
            idle: IdleTimer::default(),
        }
    }

    pub async fn serve(mut self) {
        let ended_cleanly =
            std::future::poll_fn(|task| self.poll(task).break_value().map_or(Poll::Pending, Poll::Ready));
        if let (true, Some(Interruption::TakeOver(take_over))) =
            (ended_cleanly.await, self.executor.session.interruption.take())
        {
            // Nothing empties the mailbox from here on.
            self.executor.session.leave_modes();
            take_over(self.socket).await;
        }
    }

    /// Does all that can be done now. Breaks when the connection is over, with whether all replies were sent.
    fn poll(&mut self, task: &mut Context<'_>) -> ControlFlow<bool> {
        for _ in 0..BATCHES_PER_TURN {
            if self.executor.session.client.poll_killed(task.waker()).is_ready() {
                return Break(false);
            }
            let progressed =
                self.deliver_mail() | (self.resume(task) || self.run_batch() || self.read(task)?);
            if progressed && self.executor.reply.bytes().len() < MAX_HELD_BYTES / 16 {
                continue;
            }
            let was_throttled = self.is_throttled();
            self.send(task)?;
            if !progressed && was_throttled == self.is_throttled() {
                return self.check_end(task);
            }
        }
        self.send(task)?;
        task.waker().wake_by_ref();
        Continue(())
    }

    fn deliver_mail(&mut self) -> bool {
        let Executor { session, reply, .. } = &mut self.executor;
        if !session.client.mailbox.has_letters() {
            return false;
        }
        for (letter, ticket) in session.client.mailbox.take() {
            self.output.hold(reply.bytes().len(), ticket);
            session.write_letter(&letter, reply);
        }
        true
    }

    /// Takes the reply of a suspended command, if it is there.
    fn resume(&mut self, task: &mut Context<'_>) -> bool {
        let Some(Interruption::Suspend(waiting)) = &mut self.executor.session.interruption else {
            return false;
        };
        let Poll::Ready(Resumed { reply, ticket }) = waiting.as_mut().poll(task) else { return false };
        self.executor.session.interruption = None;
        if let Some(ticket) = ticket {
            self.executor.session.last_write = self.executor.session.last_write.max(ticket.seen);
        }
        if self.executor.session.replies == Replies::On {
            self.output.hold(self.executor.reply.bytes().len(), ticket);
            self.executor.reply.raw(reply.bytes());
        }
        self.idle.note_activity();
        true
    }

    fn is_throttled(&self) -> bool {
        (self.output.is_holding() || !self.executor.session.authenticated)
            && self.output.unsent(self.executor.reply.bytes()) > self.most_ahead()
    }

    fn most_ahead(&self) -> usize {
        if self.executor.session.authenticated { MAX_HELD_BYTES } else { MAX_STRANGER_BYTES }
    }

    fn run_batch(&mut self) -> bool {
        if self.wants_bytes || self.executor.session.interruption.is_some() || self.is_throttled() {
            return false;
        }
        let limits = match self.executor.session.authenticated {
            true => Limits::with_bulk_bytes(self.node.config.load().proto_max_bulk_len as usize),
            false => Limits::UNAUTHENTICATED,
        };
        let reply_start = self.executor.reply.bytes().len();
        let (used, stop) = match Batch::parse(&mut self.parser, self.input.bytes(), limits) {
            Ok(Next::Batch(batch)) => {
                let (done, stop) = self.executor.run(self.node, &batch.requests());
                (batch.len_of(done), stop)
            }
            Ok(Next::Words(words, len)) if words.is_empty() => (len, None),
            // A web page can make a browser send HTTP here, with commands in its body.
            Ok(Next::Words(words, _)) if is_http(&words[0]) => {
                return self.close_with("ERR This is not an HTTP server");
            }
            Ok(Next::Words(words, len)) => {
                let args: Vec<&[u8]> = words.iter().map(Vec::as_slice).collect();
                let (done, stop) = self.executor.run(self.node, &[Request { args: &args, bytes: &[] }]);
                (len * done, stop)
            }
            Ok(Next::Incomplete) => {
                self.wants_bytes = true;
                return false;
            }
            Err(error) => return self.close_with(&format!("ERR {error}")),
        };
        self.input.consume(used);
        self.wants_bytes = self.input.bytes().is_empty();
        self.output.hold(reply_start, self.executor.ticket.take());
        if let Some(stop) = stop {
            self.executor.session.interruption =
                Some(Interruption::Suspend(wait_out(self.node.clone(), stop)));
        }
        true
    }

    fn close_with(&mut self, error: &str) -> bool {
        self.executor.reply.error(error);
        self.executor.session.interruption = Some(Interruption::Close);
        true
    }

    /// Reads on while a command is suspended too, which is how a client that gave up is noticed.
    fn read(&mut self, task: &mut Context<'_>) -> ControlFlow<bool, bool> {
        let is_ending = matches!(
            self.executor.session.interruption,
            Some(Interruption::Close | Interruption::TakeOver(_))
        );
        let is_ahead = !self.wants_bytes && self.input.bytes().len() > self.most_ahead();
        if is_ending || is_ahead || self.input_ended {
            return Continue(false);
        }
        match self.input.poll_fill(&mut self.socket, task) {
            Poll::Pending => return Continue(false),
            Poll::Ready(Err(_)) => return Break(false),
            Poll::Ready(Ok(0)) => self.input_ended = true,
            Poll::Ready(Ok(len)) => {
                self.node.stats.total_net_input_bytes.add(len as u64);
                self.wants_bytes = false;
                self.idle.note_activity();
            }
        }
        let queued = self.executor.session.transaction.as_ref().map_or(0, |queued| queued.bytes());
        let buffered = self.input.bytes().len() + queued;
        if buffered > MAX_HELD_BYTES && buffered as u64 > self.node.config.load().client_query_buffer_limit {
            self.close_with("ERR The request is larger than client-query-buffer-limit");
        }
        Continue(true)
    }

    fn send(&mut self, task: &mut Context<'_>) -> ControlFlow<bool> {
        // A demotion closes the connection a moment later. No replica's read may slip out before that.
        if self.door == Door::PrimaryOnly && self.node.mode.is(Mode::REPLICA) {
            return Break(false);
        }
        let replies = self.executor.reply.bytes_mut();
        if self.output.send(self.node, replies, &mut *self.socket, task).is_err() {
            return Break(false);
        }
        let is_blocked = matches!(self.executor.session.interruption, Some(Interruption::Suspend(_)));
        let buffers = [
            (self.input.bytes().len(), self.input.capacity()),
            (self.output.unsent(replies), replies.capacity()),
        ];
        self.executor.session.client.gauges.set(buffers, is_blocked);
        let limit = || {
            let limits = self.node.config.load().client_output_buffer_limit;
            if self.executor.session.is_listening() { limits.pubsub } else { limits.normal }
        };
        if self.output.exceeds(replies, limit) {
            tracing::warn!(
                "Closing {}: it is over client-output-buffer-limit",
                self.executor.session.client.address
            );
            self.node.stats.client_output_buffer_limit_disconnections.add(1);
            return Break(false);
        }
        Continue(())
    }

    fn check_end(&mut self, task: &mut Context<'_>) -> ControlFlow<bool> {
        let is_drained = self.executor.reply.bytes().is_empty() && !self.output.is_flushing;
        match self.executor.session.interruption {
            // A request that only waits its turn is still run. One that is blocked has been given up.
            Some(Interruption::Suspend(_)) if self.input_ended && self.wants_bytes && is_drained => {
                Break(false)
            }
            Some(Interruption::Suspend(_)) => Continue(()),
            Some(_) if is_drained => Break(true),
            None if is_drained && self.input_ended => Break(true),
            _ if self.executor.session.is_listening() => Continue(()),
            _ if self.idle.has_run_out(self.node.config.load().timeout, task) => Break(false),
            _ => Continue(()),
        }
    }
}

fn is_http(word: &[u8]) -> bool {
    word.eq_ignore_ascii_case(b"POST") || word.eq_ignore_ascii_case(b"Host:")
}

fn wait_out(node: Arc<Node>, stop: Stop) -> BoxFuture<'static, Resumed> {
    Box::pin(async move {
        match stop {
            Stop::Paused => node.pauses.next_change(&node.mode).await,
            Stop::GateShut | Stop::Freeing => tokio::time::sleep(Duration::from_millis(1)).await,
        }
        Reply::default().into()
    })
}
