//! Runs one connection's requests, a batch at a time.

use std::sync::Arc;
use std::time::Duration;

use super::batch::{Found, Request, find_all, prefetch};
use super::context::Run;
use super::propagation::{last_write_seen, log, must_be_stored, note_writes, post_letters, tells_of_data};
use super::{Args, Command, Context, Error, Mode, Origin, Outcome, Replies, Resumed, Session, Ticket};
use super::{admission, blocking, flag};
use crate::acl::Place;
use crate::activity::Meter;
use crate::clock::unix_ms;
use crate::config::{Config, EventClasses};
use crate::eviction::{self, Room};
use crate::keyspace::recency::Recency;
use crate::keyspace::{Access, Expiry, Journal, Keys, Locked};
use crate::node::Node;
use crate::reply::Reply;

/// How long a worker waits at the keyspace's gate before it lets its other connections have a turn.
const GATE_PATIENCE: Duration = Duration::from_millis(5);
/// A batch ends early once this much waits to be sent.
const REPLY_BYTES_PER_BATCH: usize = 1024 * 1024;

/// Why the request after the last one that ran could not run yet.
#[derive(PartialEq, Eq)]
pub enum Stop {
    Paused,
    GateShut,
    /// It needs memory that is just being freed.
    Freeing,
}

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
    config: &'a Config,
    now_ms: u64,
    term: u32,
    mode: Mode,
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

    /// Runs requests until one interrupts the connection or has to wait. Returns how many ran.
    pub fn run(&mut self, node: &Arc<Node>, requests: &[Request<'_>]) -> (usize, Option<Stop>) {
        let mut config = node.config.load();
        let found = find_all(&node.client_commands, requests);
        let alone = config.io_threads <= 1 && !node.mode.is(Mode::SNAPSHOTTING);
        let (mut access, mut now_ms) = (None::<Access<'_>>, 0);
        let (mut done, mut stop) = (0, None);
        let is_quick = |at: usize, config: &Config| matches!(found.get(at), Some(Ok(command)) if Meter::is_quick(command, &requests[at], config));
        self.meter.restart();
        while let Some(request) = requests.get(done) {
            let command = found[done].as_ref().ok().filter(|_| self.session.authenticated);
            let busy =
                command.filter(|_| access.is_none()).and_then(|row| admission::busy(node, row)).map(Err);
            let command = command.filter(|_| busy.is_none());
            if let Some(command) = command.filter(|command| command.uses_keyspace()) {
                let needs_room = self.needs_room(command, &config);
                let exclusive = alone || needs_room || command.is(flag::EXCLUSIVE);
                if access.as_ref().is_none_or(|access| exclusive && !access.is_exclusive()) {
                    drop(access.take());
                    access = node.keyspace.try_enter(exclusive, GATE_PATIENCE);
                    if let Some(access) = &mut access {
                        now_ms = unix_ms();
                        prefetch(access, self.session.db, &requests[done..], &found[done..]);
                    } else if !(command.is(flag::KEYS_OPTIONAL) && node.mode.is(Mode::LOADING)) {
                        stop = Some(Stop::GateShut);
                        break;
                    }
                    self.end_lap(&config, &requests[..done]);
                }
                if let Some(access) = access.as_mut().filter(|_| needs_room) {
                    self.end_lap(&config, &requests[..done]);
                    if self.work(access.all(), eviction::make_room) == Room::Freeing {
                        stop = Some(Stop::Freeing);
                        break;
                    }
                    self.meter.restart();
                }
            }
            let moment = Moment::of(node, &config, if access.is_some() { now_ms } else { unix_ms() });
            if command
                .is_some_and(|command| admission::must_wait(self.session.flags_of(command), moment.mode))
            {
                stop = Some(Stop::Paused);
                break;
            }
            self.answer(access.as_mut(), moment, busy.as_ref().unwrap_or(&found[done]), request);
            done += 1;
            if !(is_quick(done - 1, &config) && is_quick(done, &config)) {
                self.end_lap(&config, &requests[..done]);
            }
            // Without the gate this command made nothing ready, and a script that did may hold it for long.
            if access.is_some() && node.blocked.any_ready() {
                let exclusive = access.take().filter(Access::is_exclusive);
                blocking::serve_ready(
                    node,
                    access.insert(exclusive.unwrap_or_else(|| node.keyspace.exclusive())),
                );
            }
            // A slow command leaves the clock behind, and an administrative one may have changed the settings.
            if command.is_some_and(|command| command.is(flag::ADMIN | flag::EXCLUSIVE)) {
                (now_ms, config) = (unix_ms(), node.config.load());
            }
            let is_interrupted =
                self.session.interruption.is_some() || self.session.client.mailbox.has_letters();
            if is_interrupted || self.reply.bytes().len() > REPLY_BYTES_PER_BATCH {
                break;
            }
        }
        drop(access);
        if self.meter.is_running() {
            self.end_lap(&config, &requests[..done]);
        }
        if let Some(Ok(last)) = found[..done].last() {
            self.session.show(&self.reply, last.name, unix_ms());
        }
        self.publish();
        (done, stop)
    }

    /// Whether the command has to wait for eviction, or for a fresh look at whether memory is full.
    #[inline]
    fn needs_room(&self, command: &Command, config: &Config) -> bool {
        self.session.flags_of(command) & (flag::GROWS | flag::SCRIPTING) != 0
            && (self.node.mode.is(Mode::OUT_OF_MEMORY) || eviction::excess_bytes(&self.node, config) > 0)
    }

    /// A slow lap goes under the name of its last request.
    fn end_lap(&mut self, config: &Config, done: &[Request<'_>]) {
        if let Some(((command, took), last)) = self.meter.end_lap(&self.node).zip(done.last()) {
            self.node.note_if_slow(config, &self.session.client, command, last.args, took);
        }
    }

    #[inline]
    fn answer(
        &mut self,
        access: Option<&mut Access<'_>>,
        moment: Moment<'_>,
        found: &Found,
        request: &Request<'_>,
    ) {
        let reply_start = self.reply.bytes().len();
        self.session.replies.start_command();
        let outcome = self.run_one(access, moment, found, request);
        if let Err(error) = &outcome {
            self.reply_error(error);
        }
        // The confirmations of SUBSCRIBE and its kin are pushes, not replies.
        let is_push = || outcome.is_ok() && found.as_ref().is_ok_and(|row| row.name.ends_with("subscribe"));
        if self.session.replies != Replies::On && !is_push() {
            self.reply.bytes_mut().truncate(reply_start);
        }
        if let (Some(tracked), None) = (&mut self.session.tracked, &self.session.transaction) {
            tracked.is_exception &= found.as_ref().is_ok_and(|row| row.name.starts_with("client|"));
        }
    }

    #[cold]
    fn refuse(&mut self, args: Args<'_>, error: Error) -> Error {
        let command = self.node.client_commands.row_of(args).ok();
        command.inspect(|command| self.node.activity.calls.of(command).rejected.add(1));
        self.session.refuse(command, error)
    }

    #[inline]
    fn run_one(
        &mut self,
        access: Option<&mut Access<'_>>,
        moment: Moment<'_>,
        found: &Found,
        request: &Request<'_>,
    ) -> Outcome {
        let command = *found.as_ref().map_err(|error| self.refuse(request.args, error.clone()))?;
        self.admit(command, request.args, moment).map_err(|error| self.refuse(request.args, error))?;
        if let Some(transaction) = self.session.transaction.as_mut().filter(|_| !command.is(flag::NOT_QUEUED))
        {
            transaction.queue(command, request.args, &mut self.reply);
            return Ok(());
        }
        self.meter.count(command);
        let shards =
            access.map_or_else(Locked::none, |access| access.lock(|| command.keys.keys(request.args)));
        self.execute(shards, moment, command, request, false)
    }

    #[inline]
    fn admit(&self, command: &Command, args: Args<'_>, moment: Moment<'_>) -> Outcome {
        if !self.session.authenticated && !command.is(flag::NO_AUTH) {
            return Err(Error::fixed("NOAUTH Authentication required."));
        }
        let place = if self.session.transaction.is_some() { Place::Queue } else { Place::TopLevel };
        self.session.authorize(&self.node, command, args, place)?;
        admission::check_session(command, &self.session, self.reply.is_resp3())?;
        admission::check(self.session.flags_of(command), moment.mode, moment.config)
    }

    fn reply_error(&mut self, error: &Error) {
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
            true if mode.intersects(Mode::REPLICA | Mode::WRITES_PAUSED) => Expiry::Hide,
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
