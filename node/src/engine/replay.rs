//! Applies a primary's log: from the upstream, or from the append-only file.

use std::sync::Arc;

use standfast_wire::resp::{Limits, RequestParser};

use super::batch::{find_all, prefetch};
use super::executor::Moment;
use super::{Batch, Executor, Next, Node, Origin, Request, Session, args, blocking};
use crate::clock::unix_ms;
use crate::keyspace::Access;
use crate::reply::Reply;

/// The log holds something that this node cannot apply, so its data would no longer be the primary's.
#[derive(Debug, thiserror::Error)]
#[error("cannot apply {what}: {cause}")]
pub struct Divergence {
    what: String,
    cause: String,
}

#[derive(Default)]
pub struct Replayed {
    /// The bytes that were applied: whole commands and whole transactions.
    pub len: usize,
    /// The bytes up to the last that were more than a keep-alive.
    pub written_len: usize,
    /// The primary asked for an acknowledgement.
    pub wants_ack: bool,
    /// What follows `len` cannot be applied.
    pub divergence: Option<Divergence>,
}

pub struct Replayer {
    executor: Executor,
    parser: RequestParser,
    /// How much of an open transaction at the start of the input has been searched for its EXEC.
    searched: usize,
}

impl Replayer {
    pub fn new(node: &Arc<Node>, db: usize) -> Self {
        let mut session = Session::internal(node, Origin::Log);
        session.db = db;
        let executor = Executor::new(node.clone(), session, Reply::default());
        Self { executor, parser: RequestParser::default(), searched: 0 }
    }

    /// The database that the log has selected.
    pub fn db(&self) -> usize {
        self.executor.session.db
    }

    /// Applies what is complete in `input`. The next input starts with what is left. `access` is exclusive.
    pub fn apply(&mut self, access: &mut Access<'_>, input: &[u8]) -> Replayed {
        let mut replayed = Replayed::default();
        self.executor.meter.restart();
        replayed.divergence = self.apply_all(access, input, &mut replayed).err();
        self.executor.meter.end_lap(&self.executor.node);
        self.executor.publish();
        replayed
    }

    /// Serves the clients that wait for what was applied.
    pub fn serve_blocked(&self, access: &mut Access<'_>) {
        blocking::serve_ready(&self.executor.node, access);
    }

    fn apply_all(
        &mut self,
        access: &mut Access<'_>,
        input: &[u8],
        replayed: &mut Replayed,
    ) -> Result<(), Divergence> {
        let node = self.executor.node.clone();
        let config = node.config.load_full();
        let moment = Moment::of(&node, &config, unix_ms());
        let mut transaction_end = 0;
        while self.searched == 0 || self.find_exec(&input[replayed.len..])?.is_some() {
            let Some(batch) = parse(&mut self.parser, &input[replayed.len..])? else { break };
            let requests = batch.requests();
            let found = find_all(&node.commands, &requests);
            prefetch(access, self.db(), &requests, &found);
            for (request, found) in requests.iter().zip(&found) {
                let is = |name| args::is(request.args[0], name);
                let is_signal = is("ping") || is("replconf");
                if is("multi") && replayed.len >= transaction_end {
                    let Some(len) = self.find_exec(&input[replayed.len..])? else { return Ok(()) };
                    transaction_end = replayed.len + len;
                } else if is_signal {
                    replayed.wants_ack |= request.args.get(1).is_some_and(|word| args::is(word, "getack"));
                } else if !is("exec") {
                    let run = |command| {
                        self.executor.meter.count(command);
                        self.executor.execute(access.all(), moment, command, request, false)
                    };
                    found.clone().and_then(run).map_err(|error| diverged(request, error.to_string()))?;
                    self.executor.reply.bytes_mut().clear();
                }
                replayed.len += request.bytes.len();
                if !is_signal {
                    replayed.written_len = replayed.len;
                }
            }
        }
        Ok(())
    }

    /// The length of the transaction that `input` starts with, once all of it is there.
    fn find_exec(&mut self, input: &[u8]) -> Result<Option<usize>, Divergence> {
        while let Some(batch) = parse(&mut self.parser, &input[self.searched..])? {
            for request in batch.requests() {
                self.searched += request.bytes.len();
                if args::is(request.args[0], "exec") {
                    return Ok(Some(std::mem::take(&mut self.searched)));
                }
            }
        }
        Ok(None)
    }
}

fn parse<'a>(parser: &mut RequestParser, input: &'a [u8]) -> Result<Option<Batch<'a>>, Divergence> {
    let malformed = |cause: String| Divergence { what: "the log".into(), cause };
    match Batch::parse(parser, input, Limits::NONE).map_err(|error| malformed(error.to_string()))? {
        Next::Batch(batch) => Ok(Some(batch)),
        Next::Incomplete => Ok(None),
        Next::Words(..) => Err(malformed("it holds something other than a command".into())),
    }
}

/// Names the command but not its arguments, which are the user's data.
fn diverged(request: &Request<'_>, cause: String) -> Divergence {
    let name = request.args[0].iter().take(64).flat_map(|byte| byte.to_ascii_uppercase().escape_ascii());
    let cause = cause.split(", with args").next().unwrap_or_default().replace(['\r', '\n'], " ");
    Divergence { what: name.map(char::from).collect(), cause }
}
