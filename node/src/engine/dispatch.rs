//! Takes one connection's requests through the gate, a batch at a time, and admits or refuses each.

use std::sync::Arc;
use std::time::Duration;

use super::batch::{Found, Request, find_all, prefetch};
use super::eviction::{self, Room};
use super::executor::Moment;
use super::meter::Meter;
use super::{
    Args, Command, Error, Executor, Interruption, Mode, Node, Outcome, Replies, admission, blocking, flag,
};
use crate::acl::Place;
use crate::clock::unix_ms;
use crate::config::Config;
use crate::keyspace::{Access, Locked};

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

impl Executor {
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
            self.turn_away_writer(error, moment);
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

    /// A client that asked for the primary just before a failover may have been sent to this replica, and many
    /// ask again only when their connection ends.
    #[cold]
    fn turn_away_writer(&mut self, error: &Error, moment: Moment<'_>) {
        let is_managed_replica = moment.config.is_managed() && moment.mode.contains(Mode::REPLICA);
        if is_managed_replica && error.as_str().starts_with("READONLY") {
            self.session.interruption = Some(Interruption::Close);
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
}
