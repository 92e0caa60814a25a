//! The commands that a client has queued since MULTI.

use super::flag::{self, Flags};
use super::{Args, Command, Context, Error, Mode, Outcome, Session, admission};
use crate::acl::Place;
use crate::reply::Reply;

pub struct Transaction {
    steps: Vec<(&'static Command, Vec<Box<[u8]>>)>,
    /// What any step needs, and the states of the node that all steps can run in.
    flags: Flags,
    bytes: usize,
    /// A command was refused, so EXEC will be.
    is_spoiled: bool,
}

impl Default for Transaction {
    fn default() -> Self {
        Self { steps: Vec::new(), flags: flag::ANY_TIME, bytes: 0, is_spoiled: false }
    }
}

impl Transaction {
    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// The size of the queued arguments.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn is_spoiled(&self) -> bool {
        self.is_spoiled
    }

    pub(super) fn queue(&mut self, command: &'static Command, args: Args<'_>, reply: &mut Reply) {
        if !self.is_spoiled {
            self.flags = (self.flags | command.flags) & (self.flags & command.flags | !flag::ANY_TIME);
            self.bytes += args.iter().map(|arg| size_of::<Box<[u8]>>() + arg.len()).sum::<usize>();
            self.steps.push((command, args.iter().map(|&arg| arg.into()).collect()));
        }
        reply.simple("QUEUED");
    }

    /// Runs every step, whichever of them fail, and replies with all their replies.
    pub fn run(self, cx: &mut Context<'_>) {
        cx.reply.array(self.steps.len());
        for (command, words) in &self.steps {
            let args: Vec<&[u8]> = words.iter().map(|word| &**word).collect();
            if let Err(error) = run_step(cx, command, &args) {
                cx.node.count_error(error.as_str());
                cx.reply.error(error.as_str());
            }
        }
    }
}

fn run_step(cx: &mut Context<'_>, command: &'static Command, args: Args<'_>) -> Outcome {
    cx.session.authorize(cx.node, command, args, Place::Exec)?;
    // An earlier step may have been REPLICAOF. No other state may cut a transaction in two.
    admission::check(command.flags, cx.node.mode.get() & Mode::REPLICA, cx.config)?;
    cx.call(command, args)
}

impl Session {
    /// The flags by which a command is admitted. EXEC stands for all that it will run.
    #[inline]
    pub(super) fn flags_of(&self, command: &Command) -> Flags {
        match &self.transaction {
            Some(transaction) if command.name == "exec" => transaction.flags,
            _ => command.flags,
        }
    }

    /// Takes note of a command that was not admitted, and gives the error to reply with.
    #[cold]
    pub(super) fn refuse(&mut self, command: Option<&Command>, error: Error) -> Error {
        if command.is_some_and(|command| command.name == "exec") {
            (self.transaction, self.watching) = (None, None);
            let cause = error.as_str().strip_prefix("ERR ").unwrap_or(error.as_str());
            return Error::coded(format!("EXECABORT Transaction discarded because of: {cause}"));
        }
        if let Some(transaction) = &mut self.transaction {
            transaction.is_spoiled = true;
        }
        error
    }
}
