//! Applies the upstream's log, hands it on unchanged, and acknowledges it.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use standfast_wire::control::Position;
use tokio::time::MissedTickBehavior;

use super::connection::Connection;
use super::link::Failure;
use super::{Stage, Upstream};
use crate::engine::{Mode, Node, PauseReason, Replayed, Replayer};
use crate::keyspace::Access;
use crate::persistence::Persistence;

const ACK_PERIOD: Duration = Duration::from_secs(1);

struct Applier<'a> {
    node: &'a Node,
    upstream: &'a Upstream,
    replayer: Replayer,
    /// The position of a supervised upstream at the handshake, until it is reached.
    goal: Option<Position>,
}

pub(super) async fn stream(
    mut connection: Connection,
    mut head: Option<Connection>,
    upstream: &Upstream,
    goal: Option<Position>,
) -> Result<Infallible, Failure> {
    let node = connection.node.clone();
    let replayer = Replayer::new(&node, upstream.place(&node).map_or(0, |place| place.db));
    let mut applier = Applier { node: &node, upstream, replayer, goal };
    upstream.set_stale(&node, false);
    {
        let mut status = upstream.status.lock();
        (status.error, status.is_faulty) = (None, false);
    }
    upstream.enter(if goal.is_some() { Stage::CatchingUp } else { Stage::InSync });
    let mut ticks = tokio::time::interval(ACK_PERIOD);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let (mut has_input, mut owes_ack) = (true, false);
    // A request for an acknowledgement may come from WAITAOF, so a second one follows the fsync.
    let (mut owes_fsync, mut asked_at) = (None, 0);
    loop {
        if has_input {
            node.part::<Persistence>().log.wait_for_room(&node.log).await;
            while node.mode.is(Mode::WRITES_PAUSED) && node.pauses.get(PauseReason::Client).is_some() {
                node.pauses.next_change(&node.mode).await;
            }
            let replayed =
                node.keyspace.alone(|access| applier.apply(access, connection.input.bytes())).await?;
            connection.input.consume(replayed.len);
            upstream.status.lock().heard = Instant::now();
            // Replies on a supervised primary wait for this.
            owes_ack |= replayed.wants_ack || (goal.is_some() && replayed.len > 0);
            if replayed.wants_ack && node.config.load().appendonly {
                asked_at = node.log.end();
                owes_fsync.get_or_insert(asked_at);
            }
        }
        if std::mem::take(&mut owes_ack) {
            for connection in head.iter_mut().chain([&mut connection]) {
                acknowledge(connection, upstream).await?;
            }
        }
        has_input = tokio::select! {
            biased;
            _ = ticks.tick() => false,
            () = node.part::<Persistence>().log.fsync_up_to(&node.log, owes_fsync.unwrap_or(0)), if owes_fsync.is_some() => {
                owes_fsync = Some(asked_at).filter(|asked_at| owes_fsync < Some(*asked_at));
                false
            }
            filled = connection.fill_patiently() => filled.map(|()| true)?,
        };
        if !has_input {
            owes_ack = true;
            if upstream.status.lock().heard.elapsed() > node.config.load().repl_timeout {
                // This node may have been the one that stood still.
                let last_look = tokio::time::timeout(ACK_PERIOD / 10, connection.fill_patiently());
                last_look.await.map_err(|_| Failure::Timeout)??;
                has_input = true;
            }
        }
    }
}

async fn acknowledge(connection: &mut Connection, upstream: &Upstream) -> Result<(), Failure> {
    // In this order: a seal stops the link and then reads the position, so it covers every acknowledgement.
    let offset = upstream.offset(&connection.node);
    if upstream.is_stopped() {
        return Err(Failure::Killed);
    }
    let (offset, node) = (offset.to_string(), &connection.node);
    match node.part::<Persistence>().log.fsynced(&node.log).filter(|_| !upstream.target.is_import) {
        Some(fsynced) => connection.send(&["REPLCONF", "ACK", &offset, "FACK", &fsynced.to_string()]).await,
        None => connection.send(&["REPLCONF", "ACK", &offset]).await,
    }
}

impl Applier<'_> {
    fn apply(&mut self, access: &mut Access<'_>, input: &[u8]) -> Result<Replayed, Failure> {
        if self.upstream.is_stopped() {
            return Err(Failure::Killed);
        }
        let (log, mut replayed) = (&self.node.log, self.replayer.apply(access, input));
        if let Some(divergence) = replayed.divergence.take() {
            self.disown_history();
            return Err(divergence.into());
        }
        self.upstream.record(self.node, &input[..replayed.len], replayed.written_len, self.replayer.db());
        log.wake_readers();
        self.replayer.serve_blocked(access);
        if let Some(goal) = self.goal.take_if(|goal| log.end() >= goal.offset.0) {
            log.set_epoch(goal.epoch);
            self.upstream.enter(Stage::InSync);
            self.upstream.target.supervisor.iter().for_each(|supervisor| supervisor.caught_up());
        }
        Ok(replayed)
    }

    /// Part of a transaction may have run, so the data stands at no offset of the upstream's history.
    fn disown_history(&self) {
        self.upstream.target.supervisor.iter().for_each(|supervisor| supervisor.diverged());
        self.upstream.restart(self.node, None);
    }
}
