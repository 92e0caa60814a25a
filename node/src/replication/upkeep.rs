//! A primary's timers: pings, the count of good replicas, and the life of the backlog.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Replication;
use crate::engine::{Mode, Node, PauseReason};

const TICK: Duration = Duration::from_millis(100);

pub async fn run(node: Arc<Node>) {
    let (mut pinged, mut needed) = (Instant::now(), Instant::now());
    loop {
        tokio::time::sleep(TICK).await;
        let (config, replicas) = (node.config.load_full(), &node.part::<Replication>().replicas);
        replicas.check_count(&node);
        let is_alone = || replicas.is_empty() && !node.mode.is(Mode::REPLICA | Mode::LOADING);
        if !is_alone() || !node.log.is_recording() || config.is_managed() {
            needed = Instant::now();
        }
        if replicas.is_empty() {
            pinged = Instant::now();
        }
        if pinged.elapsed() >= config.repl_ping_replica_period {
            pinged = Instant::now();
            node.keyspace.alone(|_| ping(&node)).await;
        }
        if !config.repl_backlog_ttl.is_zero() && needed.elapsed() >= config.repl_backlog_ttl {
            needed = Instant::now();
            if node.keyspace.alone(|_| is_alone() && node.log.stop_recording()).await {
                tracing::info!("Freed the backlog: no replica came within repl-backlog-ttl");
            }
        }
    }
}

fn ping(node: &Node) {
    // During a handover or a shutdown the offset must stand still.
    let is_held =
        [PauseReason::Handover, PauseReason::Shutdown].iter().any(|it| node.pauses.get(*it).is_some());
    if !node.mode.is(Mode::REPLICA) && !is_held {
        node.log.append_signal(&["PING"]);
    }
}
