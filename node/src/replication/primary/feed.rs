//! One replica's link: its sync, then the log going out and acknowledgements coming in.

use std::convert::Infallible;
use std::io;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use standfast_wire::resp::{Limits, RequestParser};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};

use super::resume::{NeedsFullSync, resume_from};
use super::{Phase, Replica, transfer};
use crate::client::{Client, ClientKind};
use crate::config::BufferLimit;
use crate::engine::{Batch, Context, Error, Interruption, Next, Node, Outcome, args};
use crate::input::Input;
use crate::log::{Cursor, Rewritten};
use crate::number::parse_i64;
use crate::rdb::{Format, Needs};
use crate::replication::Replication;
use crate::snapshot::Snapshot;
use crate::socket::Socket;

const WRITE_BYTES: usize = 256 * 1024;
const FIELD_DEADLINES: &str =
    "hash fields have deadlines, which a replica reads from Redis 7.4 or Valkey 9 on";
const WATCH_PERIOD: Duration = Duration::from_millis(100);

#[derive(Clone, Copy)]
pub enum Request<'a> {
    /// The history id, and the next byte that the replica wants.
    Psync(&'a str, i64),
    /// The old command. Its sender gets no position and acknowledges nothing.
    Sync,
}

/// Why a link ended.
#[derive(Debug, thiserror::Error)]
pub(super) enum Ending {
    #[error("it closed the link")]
    Closed,
    #[error("this node closed the link")]
    Killed,
    #[error("{0}")]
    Io(#[from] io::Error),
    #[error("it made no progress within repl-timeout")]
    Timeout,
    #[error("{0} bytes of writes were waiting for it, which is over client-output-buffer-limit")]
    OverLimit(u64),
    #[error(transparent)]
    Rewritten(#[from] Rewritten),
    #[error("it sent something other than a command")]
    Malformed,
    #[error("it has the snapshot that it asked for")]
    Done,
}

pub(super) struct Feed {
    pub node: Arc<Node>,
    pub replica: Arc<Replica>,
    pub speaks_psync: bool,
    /// Of its snapshot, if it gets one.
    pub format: OnceLock<Format>,
    /// After a full sync: the offset with which it will have caught up.
    pub goal: Mutex<Option<u64>>,
}

/// Turns the client into a replica. `cx` holds all shards.
pub fn accept(cx: &mut Context<'_>, request: Request<'_>) -> Outcome {
    let (node, client) = (cx.node, cx.session.client.clone());
    let handshake = cx.session.handshake.take().map_or_else(Default::default, |handshake| *handshake);
    let replica = Arc::new(Replica::new(handshake, &client.address));
    node.log.start_recording();
    let wanted = if let Request::Psync(id, next) = request { Some((id, next)) } else { None };
    let history = node.log.place().history;
    let resumed = resume_from(wanted, &history, node.log.span())
        .and_then(|held| Cursor::at(&node.log, held).ok_or(NeedsFullSync::Behind(1)));
    match &resumed {
        Ok(cursor) => {
            let missed = node.log.end() - cursor.offset();
            tracing::info!(
                "Partial resync for replica {replica}: the backlog has the {missed} bytes that it lacks"
            );
            node.stats.sync_partial_ok.add(1);
            let id = if replica.handshake.takes_new_id { &history.id[..] } else { "" };
            cx.reply.raw(format!("{}\r\n", format!("+CONTINUE {id}").trim_end()).as_bytes());
            replica.enter(Phase::Online);
        }
        Err(reason) => {
            check_full_sync(cx, &replica)?;
            tracing::info!("Full sync for replica {replica}, because {reason}");
            node.stats.sync_full.add(1);
            node.stats.sync_partial_err.add(u64::from(*reason != NeedsFullSync::New));
        }
    }
    *client.kind.lock() = ClientKind::Replica;
    let feed = Feed {
        node: node.clone(),
        replica,
        speaks_psync: wanted.is_some(),
        format: OnceLock::new(),
        goal: Mutex::default(),
    };
    node.part::<Replication>().replicas.attach(feed.replica.clone());
    let serve = move |socket| Box::pin(feed.serve(client, socket, resumed.ok())) as _;
    cx.session.interruption = Some(Interruption::TakeOver(Box::new(serve)));
    Ok(())
}

fn check_full_sync(cx: &mut Context<'_>, replica: &Replica) -> Outcome {
    let syncs = &cx.node.part::<Replication>().full_syncs;
    if let Some((wait, cause)) = syncs.penalty(replica) {
        let seconds = wait.as_secs() + 1;
        return Err(Error::new(format_args!(
            "the next full sync is in {seconds} s, since the last failed: {cause}"
        )));
    }
    if replica.handshake.cannot_read(Snapshot::needs(cx.node, &mut cx.keys)) {
        syncs.note_failure(replica, FIELD_DEADLINES.into());
        return Err(Error::new(FIELD_DEADLINES));
    }
    Ok(())
}

impl Drop for Feed {
    fn drop(&mut self) {
        self.node.part::<Replication>().replicas.detach(&self.replica);
        self.node.part::<Replication>().replicas.check_count(&self.node);
    }
}

impl Feed {
    async fn serve(self, client: Arc<Client>, socket: Box<dyn Socket>, cursor: Option<Cursor>) {
        socket.set_nodelay(!self.node.config.load().repl_disable_tcp_nodelay);
        *self.goal.lock() = cursor.is_none().then_some(u64::MAX);
        let (mut reader, mut writer) = tokio::io::split(socket);
        let Err(ending) = tokio::select! {
            biased;
            () = client.killed() => Err(Ending::Killed),
            ending = self.read_acks(&mut reader) => ending,
            ending = self.send(&mut writer, cursor) => ending,
            ending = self.watch() => ending,
        };
        if matches!(ending, Ending::OverLimit(_)) {
            self.node.stats.client_output_buffer_limit_disconnections.add(1);
        }
        // Tools such as redis-cli give no port, and hang up once they have the snapshot.
        let is_failure = self.replica.address.1 != 0
            && !matches!(ending, Ending::Killed | Ending::Done | Ending::Rewritten(_));
        if is_failure && self.goal.lock().is_some() {
            let is_too_new = matches!(ending, Ending::Closed | Ending::Io(_))
                && self.format.get().is_some_and(|format| format.holds(Needs::FieldDeadlines));
            let cause = if is_too_new { format!("{ending}; {FIELD_DEADLINES}") } else { ending.to_string() };
            self.node.part::<Replication>().full_syncs.note_failure(&self.replica, cause);
        } else {
            tracing::info!("Replica {} is gone: {ending}", self.replica);
        }
    }

    async fn send(
        &self,
        writer: &mut (impl AsyncWrite + Unpin),
        cursor: Option<Cursor>,
    ) -> Result<Infallible, Ending> {
        let mut cursor = match cursor {
            Some(cursor) => cursor,
            None => transfer::send_snapshot(self, writer).await?,
        };
        self.node.part::<Replication>().replicas.check_count(&self.node);
        let mut bytes = Vec::new();
        loop {
            self.replica.progress.lock().sent = Some(cursor.offset());
            cursor.readable().await;
            // The other connections that are ready run first, and share one write.
            tokio::task::yield_now().await;
            bytes.clear();
            cursor.read(&mut bytes, WRITE_BYTES)?;
            self.write(writer, &bytes).await?;
        }
    }

    pub(super) async fn write(&self, writer: &mut (impl AsyncWrite + Unpin), bytes: &[u8]) -> io::Result<()> {
        self.node.stats.total_net_repl_output_bytes.add(bytes.len() as u64);
        writer.write_all(bytes).await?;
        writer.flush().await
    }

    async fn read_acks(&self, reader: &mut (impl AsyncRead + Unpin)) -> Result<Infallible, Ending> {
        let (mut input, mut parser) = (Input::default(), RequestParser::default());
        loop {
            let used = match Batch::parse(&mut parser, input.bytes(), Limits::UNAUTHENTICATED) {
                Ok(Next::Batch(batch)) => {
                    let requests = batch.requests();
                    requests.iter().rev().find_map(|request| parse_ack(request.args)).inspect(
                        |&(offset, stored)| {
                            self.note_ack(offset, stored);
                        },
                    );
                    batch.len_of(requests.len())
                }
                // A replica that is busy loading sends bare newlines.
                Ok(Next::Words(_, len)) => len,
                Ok(Next::Incomplete) => 0,
                Err(_) => return Err(Ending::Malformed),
            };
            input.consume(used);
            if used == 0 && input.fill(reader).await? == 0 {
                return Err(Ending::Closed);
            }
            self.replica.progress.lock().heard = Instant::now();
        }
    }

    fn note_ack(&self, offset: u64, stored: Option<u64>) {
        if offset > self.node.log.end() || !self.replica.is_online() {
            return;
        }
        self.node.part::<Replication>().replicas.note_ack(&self.replica, offset, stored);
        if self.goal.lock().take_if(|goal| offset >= *goal).is_some() {
            self.node.part::<Replication>().full_syncs.note_success(&self.replica);
            tracing::info!("Replica {} has caught up", self.replica);
        }
    }

    /// Ends the link when the replica is silent, or has fallen too far behind.
    async fn watch(&self) -> Result<Infallible, Ending> {
        let mut over_soft_limit_since = None;
        loop {
            tokio::time::sleep(WATCH_PERIOD).await;
            let (config, progress) = (self.node.config.load(), self.replica.progress());
            // The backlog holds that much anyway.
            let floor = |limit: u64| if limit == 0 { 0 } else { limit.max(config.repl_backlog_size) };
            let limit = config.client_output_buffer_limit.replica;
            let limit = BufferLimit { hard: floor(limit.hard), ..limit };
            let waiting = progress.sent.map_or(0, |sent| self.node.log.end().saturating_sub(sent));
            if limit.is_exceeded(waiting, &mut over_soft_limit_since) {
                return Err(Ending::OverLimit(waiting));
            }
            if progress.phase == Phase::Online
                && self.speaks_psync
                && progress.heard.elapsed() > config.repl_timeout
            {
                return Err(Ending::Timeout);
            }
        }
    }
}

/// `REPLCONF ACK offset [FACK offset]`
fn parse_ack(words: &[&[u8]]) -> Option<(u64, Option<u64>)> {
    let offset = |word: &[u8]| parse_i64(word).and_then(|offset| u64::try_from(offset).ok());
    let [command, option, acked, rest @ ..] = words else { return None };
    let stored = match rest {
        [option, stored] if args::is(option, "fack") => offset(stored),
        _ => None,
    };
    (args::is(command, "replconf") && args::is(option, "ack")).then_some((offset(acked)?, stored))
}
