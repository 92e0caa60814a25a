//! Runs one admitted command, logs it, and works out what its reply must wait for.

use std::sync::Arc;

use super::context::Run;
use super::meter::Meter;
use super::propagation::{last_write_seen, log, must_be_stored, note_writes, post_letters, tells_of_data};
use super::{
    Args, Command, Context, Error, Mode, Node, Origin, Outcome, Request, Resumed, Session, admission,
};
use crate::acl::Place;
use crate::barrier::Ticket;
use crate::clock::unix_ms;
use crate::config::{Config, EventClasses};
use crate::keyspace::recency::Recency;
use crate::keyspace::{Access, Expiry, Journal, Keys, Locked};
use crate::reply::Reply;

pub struct Executor {
    pub node: Arc<Node>,
    pub session: Session,
    pub reply: Reply,
    /// What the replies since it was last taken must wait for.
    pub ticket: Option<Ticket>,
    pub(super) meter: Meter,
    journal: Journal,
    changes: u64,
    has_logged: bool,
}

/// The node's state as one command sees it.
#[derive(Clone, Copy)]
pub(super) struct Moment<'a> {
    pub config: &'a Config,
    now_ms: u64,
    term: u32,
    pub mode: Mode,
}

impl<'a> Moment<'a> {
    /// Taken with the gate held, since a promotion happens behind it.
    #[inline]
    pub fn of(node: &Node, config: &'a Config, now_ms: u64) -> Self {
        Self { config, now_ms, term: node.barrier.term(), mode: node.mode.get() }
    }
}

impl Executor {
    pub fn new(node: Arc<Node>, session: Session, reply: Reply) -> Self {
        Self {
            node,
            session,
            reply,
            ticket: None,
            meter: Meter::default(),
            journal: Journal::default(),
            changes: 0,
            has_logged: false,
        }
    }

    /// For the node's own changes, such as expiry.
    pub fn internal(node: &Arc<Node>) -> Self {
        Self::new(node.clone(), Session::internal(node, Origin::Client), Reply::default())
    }

    pub(super) fn reply_error(&mut self, error: &Error) {
        self.node.count_error(error.as_str());
        self.reply.error(error.as_str());
    }

    /// Runs an admitted command and logs it, all while `shards` are held.
    #[inline]
    pub(super) fn execute(
        &mut self,
        shards: Locked<'_>,
        moment: Moment<'_>,
        command: &Command,
        request: &Request<'_>,
        is_retry: bool,
    ) -> Outcome {
        self.in_context(shards, moment, Some((command, request)), |cx| {
            cx.run.is_retry = is_retry;
            cx.invoke(command, request.args)
        })
    }

    /// Does the node's own work on the keyspace, and logs and announces its changes as a command's.
    pub fn work<T>(&mut self, shards: Locked<'_>, work: impl FnOnce(&mut Context<'_>) -> T) -> T {
        let config = self.node.config.load_full();
        let moment = Moment::of(&self.node, &config, unix_ms());
        let result = self.in_context(shards, moment, None, |cx| {
            cx.may_wait = false;
            let result = work(cx);
            cx.keys.settle();
            cx.announce_happenings();
            result
        });
        self.publish();
        result
    }

    /// Tries a blocked command again. The reply is empty if it stays blocked.
    pub(super) fn retry(mut self, access: &mut Access<'_>, args: Args<'_>) -> Resumed {
        let config = self.node.config.load_full();
        let moment = Moment::of(&self.node, &config, unix_ms());
        let outcome = self.node.commands.find(args).and_then(|command| {
            self.session.authorize(&self.node, command, args, Place::TopLevel)?;
            admission::check(command.flags, moment.mode, &config)?;
            self.execute(access.all(), moment, command, &Request { args, bytes: &[] }, true)
        });
        if let Err(error) = outcome {
            self.reply_error(&error);
        }
        self.publish();
        Resumed { reply: self.reply, ticket: self.ticket }
    }

    #[inline]
    fn in_context<T>(
        &mut self,
        shards: Locked<'_>,
        moment: Moment<'_>,
        source: Option<(&Command, &Request<'_>)>,
        work: impl FnOnce(&mut Context<'_>) -> T,
    ) -> T {
        let Moment { config, now_ms, term, mode } = moment;
        let (node, from_client) = (&self.node, self.session.origin == Origin::Client);
        let expiry = match from_client {
            false => Expiry::Ignore,
            true if mode.intersects(Mode::REPLICA | Mode::IMPORTING | Mode::WRITES_PAUSED) => Expiry::Hide,
            true => Expiry::Remove,
        };
        self.journal.verbose =
            config.notify_keyspace_events.intersects(EventClasses::NEW | EventClasses::KEY_MISS);
        self.journal.recency = if self.session.no_touch { Recency::Nothing } else { Recency::of(config) };
        let keys = Keys::new(shards, &mut self.journal, self.session.db, now_ms, expiry);
        let (session, reply) = (&mut self.session, &mut self.reply);
        let mut cx =
            Context { node, config, session, reply, keys, may_wait: from_client, run: Run::default() };
        let result = work(&mut cx);
        self.changes += cx.run.changes;

        let is_primary = from_client && !mode.contains(Mode::REPLICA);
        let logged = if is_primary && node.log.is_recording() { log(&mut cx, source) } else { None };
        if let Some(end) = logged {
            (cx.session.last_write, self.has_logged) = (end, true);
        }
        let written = logged.filter(|_| mode.contains(Mode::HOLD_FOR_DISK) && must_be_stored(source));
        let command = source.filter(|(command, _)| logged.is_some() || tells_of_data(command));
        if mode.contains(Mode::HOLD_FOR_QUORUM) {
            note_writes(&cx, logged);
            if let Some((command, request)) = command {
                let seen = logged.unwrap_or_else(|| last_write_seen(node, command, request.args));
                Ticket::merge(
                    &mut self.ticket,
                    Ticket { term: Some(term), seen, written: written.unwrap_or(0) },
                );
            }
        } else if let Some(written) = written {
            Ticket::merge(&mut self.ticket, Ticket { written, ..Ticket::default() });
        }
        if !cx.run.outbox.is_empty() {
            post_letters(&mut cx, mode.contains(Mode::HOLD_FOR_QUORUM).then_some(term), written);
        }
        cx.keys.journal.end_command();
        result
    }

    /// Hands on what was gathered over a batch, so that its commands share the cost.
    pub(super) fn publish(&mut self) {
        let node = &self.node;
        node.stats.keyspace_hits.add(std::mem::take(&mut self.journal.hits));
        node.stats.keyspace_misses.add(std::mem::take(&mut self.journal.misses));
        node.changes.add(std::mem::take(&mut self.changes));
        if std::mem::take(&mut self.has_logged) {
            node.log.wake_readers();
        }
    }
}
