//! All that a command's handler works with.

use std::sync::Arc;
use std::time::Instant;

use super::{Args, Command, Error, Interruption, Node, Origin, Outcome, Resumed, Session, flag};
use crate::client::Outbox;
use crate::config::{Config, EventClasses};
use crate::keyspace::{Expiry, Happening, Keys};
use crate::reply::Reply;

pub struct Context<'a> {
    pub node: &'a Arc<Node>,
    pub config: &'a Config,
    pub session: &'a mut Session,
    pub reply: &'a mut Reply,
    pub keys: Keys<'a>,
    /// False inside a transaction or a script, and for commands from the log.
    pub may_wait: bool,
    pub(super) run: Run,
}

/// What the running command has declared so far.
#[derive(Default)]
pub(super) struct Run {
    pub changed: bool,
    pub gave_effects: bool,
    /// Changes since the context was made, as `save` counts them.
    pub changes: u64,
    /// A blocked command is being tried again, and stays blocked if it replies nothing.
    pub is_retry: bool,
    /// Kept only while there are monitors.
    is_in_script: bool,
    pub outbox: Outbox,
}

impl Run {
    pub fn is_logged_as_sent(&self) -> bool {
        self.changed && !self.gave_effects
    }
}

impl Context<'_> {
    /// Declares a change to a key of the selected database, with its notification's class and name.
    /// A command that declares a change is logged as it was sent, unless it [gives effects](Self::replicate).
    #[inline]
    pub fn changed(&mut self, key: &[u8], class: EventClasses, event: &str) {
        self.changed_data();
        if self.keys.expiry() == Expiry::Hide {
            self.note_local_deadline(key);
        }
        self.announce_happenings();
        self.announce(self.keys.db(), key, class, event);
    }

    /// Declares a change that has no notification.
    #[inline]
    pub fn changed_data(&mut self) {
        self.run.changed = true;
        self.run.changes += 1;
    }

    /// Declares that a whole database was flushed or swapped.
    pub fn changed_db(&mut self, db: usize) {
        self.changed_data();
        self.node.blocked.signal_db(db);
        self.node.watches.touch_db(db);
        self.node.tracking.invalidate_all(&mut self.run.outbox);
    }

    /// Logs this command in place of the running one, which is random, blocking, or relative to the clock.
    /// Several make one transaction. Look its keys up first: a lookup logs the DEL of a key that has expired.
    pub fn replicate<A: AsRef<[u8]>>(&mut self, args: &[A]) {
        self.run.gave_effects = true;
        if self.node.log.is_recording() {
            let db = self.keys.db();
            self.keys.journal.effects.add(db, args);
        }
    }

    /// Lets the reply come from a future, which runs once the command has let go of the keyspace.
    /// Only where the command [may wait](Self::may_wait).
    pub fn suspend<R: Into<Resumed>>(&mut self, reply: impl Future<Output = R> + Send + 'static) {
        self.session.interruption = Some(Interruption::Suspend(Box::pin(async { reply.await.into() })));
    }

    /// An empty reply in the client's protocol version, for a [suspended](Self::suspend) command.
    pub fn later_reply(&self) -> Reply {
        Reply::new(self.reply.is_resp3())
    }

    /// Refuses what is not for a client to do on a managed node.
    pub fn check_unmanaged(&self, matter: &str) -> Outcome {
        match self.config.is_managed() {
            true => Err(Error::new(format_args!("the operator decides {matter}"))),
            false => Ok(()),
        }
    }

    /// A database number from an argument.
    pub fn db_number(&self, number: i64) -> Result<usize, Error> {
        usize::try_from(number).ok().filter(|db| *db < self.config.databases).ok_or(Error::DB_OUT_OF_RANGE)
    }

    /// Runs a command as a step of the running one, which is `EXCLUSIVE`. On an error nothing is replied.
    pub fn call(&mut self, command: &Command, args: Args<'_>) -> Outcome {
        let may_wait = std::mem::replace(&mut self.may_wait, false);
        let started = Instant::now();
        let outcome = self.invoke(command, args);
        self.node.book_step(self.config, &self.session.client, command, args, started.elapsed());
        if self.run.is_logged_as_sent() {
            self.replicate(args);
        }
        (self.may_wait, self.run.changed, self.run.gave_effects) = (may_wait, false, true);
        outcome
    }

    #[inline]
    pub(super) fn invoke(&mut self, command: &Command, args: Args<'_>) -> Outcome {
        (self.run.changed, self.run.gave_effects) = (false, false);
        let reply_start = self.reply.bytes().len();
        let outcome = match self.node.activity.monitors.any() && !self.run.is_retry {
            true => self.handle_in_view(command, args),
            false => (command.handler)(self, args),
        };
        if outcome.is_err() {
            self.node.activity.calls.of(command).failed.add(1);
            self.reply.bytes_mut().truncate(reply_start);
        }
        self.keys.select(self.session.db);
        self.keys.settle();
        self.announce_happenings();
        if let Some(tracked) = &self.session.tracked {
            tracked.remember_reads(command, args, self.config.tracking_table_max_keys, &mut self.run.outbox);
        }
        outcome
    }

    /// As in Redis, monitors see a script before its commands, and EXEC after them.
    #[cold]
    fn handle_in_view(&mut self, command: &Command, args: Args<'_>) -> Outcome {
        let show = |cx: &Self| {
            let source = match cx.session.origin {
                _ if cx.run.is_in_script => "lua",
                Origin::Log => "primary",
                Origin::Client => &cx.session.client.address,
            };
            cx.node.activity.monitors.show(cx.session.db, source, command, args);
        };
        if !command.is(flag::SCRIPTING) {
            let outcome = (command.handler)(self, args);
            show(self);
            return outcome;
        }
        show(self);
        self.run.is_in_script = true;
        let outcome = (command.handler)(self, args);
        self.run.is_in_script = false;
        outcome
    }

    #[inline]
    pub(super) fn announce_happenings(&mut self) {
        if self.keys.journal.happenings.is_empty() {
            return;
        }
        for (happening, db, key) in std::mem::take(&mut self.keys.journal.happenings) {
            let (class, event) = match happening {
                Happening::Expired => (EventClasses::EXPIRED, "expired"),
                Happening::FieldsExpired => (EventClasses::HASH, "hexpired"),
                Happening::Emptied => (EventClasses::GENERIC, "del"),
                Happening::Created => (EventClasses::NEW, "new"),
                Happening::Missed => (EventClasses::KEY_MISS, "keymiss"),
            };
            self.node.stats.expired_keys.add(u64::from(happening == Happening::Expired));
            self.announce(db, &key, class, event);
        }
    }

    /// Tells everyone who has an interest in the key.
    #[inline]
    fn announce(&mut self, db: usize, key: &[u8], class: EventClasses, event: &str) {
        if !class.intersects(EventClasses::KEY_MISS | EventClasses::NEW) {
            self.node.blocked.signal(db, key);
            self.node.watches.touch(db, key);
            if self.node.tracking.clients() > 0 {
                let is_own = !class.intersects(EventClasses::EXPIRED | EventClasses::EVICTED);
                self.node.tracking.invalidate(
                    key,
                    is_own.then_some(self.session.client.id),
                    &mut self.run.outbox,
                );
            }
        }
        let wanted = self.config.notify_keyspace_events;
        if wanted.intersects(class) {
            self.node.pubsub.notify(wanted, db, key, event, &mut self.run.outbox);
        }
    }
}
