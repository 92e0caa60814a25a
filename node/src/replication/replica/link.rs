//! Keeps the link up: connect, sync, apply, and again.

use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use standfast_wire::control::Position;

use super::connection::Connection;
use super::handshake::{self, Offer};
use super::{Stage, Target, Upstream, apply, receive};
use crate::client::ClientKind;
use crate::engine::{Divergence, Mode, Node};
use crate::replication::{failover, penalty};
use crate::snapshot::LoadError;

const RETRY: Duration = Duration::from_secs(1);
/// Within a store the upstream is often a moment away from its promotion, and writes wait for this link.
const FIRST_SUPERVISED_RETRY: Duration = Duration::from_millis(10);
const LOADING_POLL: Duration = Duration::from_millis(10);

/// Why a connection ended.
#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error("{0}")]
    Io(#[from] io::Error),
    #[error("it closed the link")]
    Closed,
    #[error("this node closed the link")]
    Killed,
    #[error("it was silent for longer than repl-timeout")]
    Timeout,
    #[error("it answered: {0}")]
    Refused(String),
    #[error("it sent {0}")]
    Unexpected(String),
    #[error("its data ({0}) is behind this node's")]
    Behind(Position),
    #[error("its snapshot cannot be loaded: {0}")]
    Unreadable(#[from] LoadError),
    #[error("its snapshot cannot be stored: {0}")]
    Disk(io::Error),
    #[error(transparent)]
    Diverged(#[from] Divergence),
}

impl Failure {
    pub fn answered(line: String) -> Self {
        Self::Refused(line.trim_start_matches('-').replace(char::is_control, " "))
    }

    /// Another try would most likely end the same way, and cost a full sync.
    fn is_fault(&self) -> bool {
        matches!(self, Self::Unreadable(_) | Self::Disk(_) | Self::Diverged(_))
    }
}

pub(super) async fn keep_up(node: &Arc<Node>, upstream: &Arc<Upstream>) {
    let target = &upstream.target;
    let first_retry = if target.supervisor.is_some() { FIRST_SUPERVISED_RETRY } else { RETRY };
    let (mut retry, mut faults) = (first_retry, 0);
    loop {
        while node.mode.is(Mode::LOADING) {
            tokio::time::sleep(LOADING_POLL).await;
        }
        let started = Instant::now();
        let Err(failure) = tokio::select! {
            failure = attempt(node, upstream) => failure,
            () = upstream.redial.notified() => Err(Failure::Killed),
        };
        if note_failure(node, upstream, &failure) {
            retry = first_retry;
        }
        if target.takes_over && failover::is_running(node) {
            let reason = format!("{target} did not take over: {failure}");
            node.keyspace.alone(|_| upstream.is_stopped() || failover::abort(node, &reason)).await;
        }
        if started.elapsed() > penalty::after(u32::MAX) {
            faults = 0;
        }
        if failure.is_fault() {
            faults += 1;
            tokio::time::sleep(penalty::after(faults + 1)).await;
        } else {
            let _ = tokio::time::timeout_at((started + retry).into(), upstream.redial.notified()).await;
            retry = (retry * 2).min(RETRY);
        }
    }
}

/// Says whether the link had been up.
fn note_failure(node: &Node, upstream: &Upstream, failure: &Failure) -> bool {
    upstream.set_stale(node, true);
    let (mut status, text) = (upstream.status.lock(), failure.to_string());
    let was_up = std::mem::replace(&mut status.stage, Stage::Waiting).is_up();
    if was_up {
        status.down_since = Some(Instant::now());
    }
    if failure.is_fault() {
        tracing::error!("Out of sync with {}: {text}. A full sync will be tried later", upstream.target);
        (status.last_fault, status.is_faulty) = (Some(text.clone()), true);
    } else if status.error.as_ref() != Some(&text) {
        tracing::warn!("The link to {} is down: {text}", upstream.target);
    }
    status.error = Some(text);
    was_up
}

async fn attempt(node: &Arc<Node>, upstream: &Arc<Upstream>) -> Result<Infallible, Failure> {
    let (config, target) = (node.config.load_full(), &upstream.target);
    upstream.enter(Stage::Connecting);
    let mut connection = Connection::open(node, target).await?;
    let (address, local_address) = connection.addresses.clone();
    let client = node.clients.create(ClientKind::Master, address, local_address);

    upstream.enter(Stage::Handshake);
    let mut goal = handshake::log_in(&mut connection, target).await?;
    handshake::announce(&mut connection, &config).await?;
    // Behind the gate, where the last commands of a demoted primary have ended.
    let place = node.keyspace.alone(|_| upstream.place(node)).await;
    if let Some(goal) = goal.filter(|goal| *goal < node.log.position()) {
        return Err(Failure::Behind(goal));
    }
    let head = meet_head(node, target, &mut goal).await?;
    let takes_over = target.takes_over && failover::is_running(node);
    let offer = handshake::ask_to_sync(&mut connection, place.as_ref(), takes_over).await?;
    if takes_over {
        failover::complete(node);
    }
    match offer {
        Offer::Continue(id) => {
            tracing::info!("Partial resync from {target}, at offset {}", upstream.offset(node));
            if let Some(id) = id.filter(|id| place.is_some_and(|place| place.history.id != *id)) {
                node.keyspace.alone(|_| upstream.branch(node, id)).await;
            }
        }
        Offer::FullSync { id, offset } => {
            let reason = if place.is_some() {
                "it cannot go on from this node's offset"
            } else {
                "this node has no history"
            };
            tracing::info!("Full sync from {target}, because {reason}");
            connection = receive::full_sync(connection, upstream, id, offset, goal).await?;
        }
    }
    let _listing = node.clients.add(&client);
    tokio::select! {
        biased;
        () = client.killed() => Err(Failure::Killed),
        failure = apply::stream(connection, head, upstream, goal) => failure,
    }
}

/// In a chain, opens the link on which the primary gets this node's acknowledgements. The node has caught up
/// only once it holds all that the primary does now.
async fn meet_head(
    node: &Arc<Node>,
    target: &Target,
    goal: &mut Option<Position>,
) -> Result<Option<Connection>, Failure> {
    let (Some(head), Some(goal)) = (&target.head, goal) else { return Ok(None) };
    let mut connection = Connection::open(node, head).await?;
    match handshake::log_in(&mut connection, head).await? {
        Some(front) if front.epoch == goal.epoch => *goal = front.max(*goal),
        _ => return Err(Failure::Behind(*goal)),
    }
    Ok(Some(connection))
}
