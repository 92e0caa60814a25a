//! One run of a script or a function: what it may call, and how others get a word in while it lasts.

use std::time::{Duration, Instant};

use mlua::RegistryKey;

use super::handover::Handover;
use super::host::Host;
use super::script_flags::ScriptFlags;
use super::vm::{Failure, Vm};
use crate::acl::Place;
use crate::engine::{Args, Command, Context, Error, Mode, Outcome, ScriptKind, SlowRun, admission, flag};

/// After this long the run gives up its place as a worker, and can be seen and killed.
const SLOW: Duration = Duration::from_millis(50);

/// A request to run code, such as `EVALSHA sha 1 key argument`.
#[derive(Clone, Copy)]
pub struct Invocation<'a> {
    pub request: Args<'a>,
    pub key_count: usize,
    /// It came by one of the `_RO` commands.
    pub is_read_only: bool,
}

/// What is to run.
pub(super) struct Program<'a> {
    pub kind: ScriptKind,
    pub name: &'a str,
    pub code: &'a RegistryKey,
    /// `None` for a script without a shebang, whose calls are admitted one by one.
    pub flags: Option<ScriptFlags>,
}

struct Run<'a, 'c> {
    cx: &'a mut Context<'c>,
    program: &'a Program<'a>,
    invocation: Invocation<'a>,
    /// As at the start, since no later change may cut the run in two.
    mode: Mode,
    started: Instant,
    /// The reply to each call is borrowed from the end of the client's own, from here on.
    reply_start: usize,
    resp3: bool,
    has_written: bool,
    /// Once the run is slow.
    handover: Option<Handover>,
}

impl Program<'_> {
    /// The caller has the keyspace to itself.
    pub fn run(&self, cx: &mut Context<'_>, vm: &Vm, invocation: Invocation<'_>) -> Outcome {
        let mode = cx.node.mode.get();
        let needs = self.flags.map_or(0, ScriptFlags::as_command);
        if invocation.is_read_only && needs & flag::WRITE != 0 {
            return Err(Error::fixed("ERR Can not execute a script with write flag using *_ro command."));
        }
        admission::check(needs | flag::READ, mode, cx.config)?;
        let (db, resp3, reply_start) = (cx.session.db, cx.reply.is_resp3(), cx.reply.bytes().len());
        let started = Instant::now();
        let mut run = Run {
            cx,
            program: self,
            invocation,
            mode,
            started,
            reply_start,
            resp3: false,
            has_written: false,
            handover: None,
        };
        let words = invocation.request[3..].split_at(invocation.key_count);
        let outcome = vm.run(&mut run, (self.kind, self.code), words, resp3);
        if run.handover.is_some() {
            cx.node.slow_script.end(&cx.node.mode);
        }
        cx.session.db = db;
        cx.reply.bytes_mut().truncate(reply_start);
        cx.reply.set_resp3(resp3);
        cx.reply.raw(outcome.map_err(|failure| self.error_of(failure))??.bytes());
        Ok(())
    }

    fn error_of(&self, Failure { text, origin }: Failure) -> Error {
        let origin = origin.map(|(chunk, line)| format!(", on {chunk}:{line}")).unwrap_or_default();
        Error::coded(format!("{text} script: {}{origin}.", self.name))
    }
}

impl Run<'_, '_> {
    fn try_call(&mut self, args: Args<'_>) -> Outcome {
        let found = self.cx.node.client_commands.row_of(args);
        let command = found.map_err(|_| Error::fixed("ERR Unknown Redis command called from script"))?;
        let miscounted = |_| Error::fixed("ERR Wrong number of args calling Redis command from script");
        command.check_arity(args.len()).map_err(miscounted)?;
        self.admit(command, args)?;
        self.cx.call(command, args)
    }

    fn admit(&mut self, command: &Command, args: Args<'_>) -> Outcome {
        if command.is(flag::NO_SCRIPT) {
            return Err(Error::fixed("ERR This Redis command is not allowed from script"));
        }
        if self.mode.contains(Mode::STALE)
            && !self.cx.config.replica_serve_stale_data
            && !command.is(flag::WHILE_STALE)
        {
            return Err(Error::fixed("ERR Can not execute the command on a stale replica"));
        }
        self.cx.session.authorize(self.cx.node, command, args, Place::Script)?;
        let declared = self.program.flags.unwrap_or_default();
        let is_read_only = self.invocation.is_read_only || declared.contains(ScriptFlags::NO_WRITES);
        if is_read_only && command.is(flag::WRITE | flag::MAY_REPLICATE) {
            return Err(Error::fixed("ERR Write commands are not allowed from read-only scripts."));
        }
        let is_first_write = command.is(flag::WRITE) && !self.has_written;
        if is_first_write && self.program.flags.is_none() {
            admission::check(command.flags, self.mode, self.cx.config)?;
        }
        self.check_in(is_first_write)
    }

    /// Fails if the run was killed.
    fn check_in(&mut self, will_write: bool) -> Outcome {
        if self.handover.is_none() && self.started.elapsed() >= SLOW {
            self.become_slow();
        }
        if let Some(handover) = &mut self.handover {
            handover.advance();
            let node = self.cx.node;
            node.slow_script.check_in(&node.mode, will_write, self.cx.config.busy_reply_threshold)?;
        }
        self.has_written |= will_write;
        Ok(())
    }

    #[cold]
    fn become_slow(&mut self) {
        self.cx.node.slow_script.begin(SlowRun {
            kind: self.program.kind,
            name: self.program.name.into(),
            request: self.invocation.request.iter().map(|word| word.to_vec()).collect(),
            started: self.started,
            has_written: self.has_written,
        });
        self.handover = Some(Handover::start());
    }
}

impl Host for Run<'_, '_> {
    fn checkpoint(&mut self) -> Outcome {
        self.check_in(false)
    }

    fn memory_limit(&self) -> usize {
        self.cx.config.lua_memory_limit as usize
    }

    fn call(&mut self, args: Result<Args<'_>, Error>) -> &[u8] {
        self.cx.reply.bytes_mut().truncate(self.reply_start);
        self.cx.reply.set_resp3(self.resp3);
        if let Err(error) = args.and_then(|args| self.try_call(args)) {
            self.cx.reply.error(error.as_str());
        }
        &self.cx.reply.bytes()[self.reply_start..]
    }

    fn may_call(&self, args: Args<'_>) -> Result<bool, Error> {
        let found = self.cx.node.client_commands.row_of(args);
        let command =
            found.map_err(|_| Error::fixed("ERR Invalid command passed to redis.acl_check_cmd()"))?;
        command
            .check_arity(args.len())
            .map_err(|_| Error::fixed("ERR Wrong number of args for redis.acl_check_cmd()"))?;
        Ok(self.cx.session.may_run(command, args))
    }

    fn is_resp3(&self) -> bool {
        self.resp3
    }

    fn set_resp3(&mut self, resp3: bool) {
        self.resp3 = resp3;
    }
}
