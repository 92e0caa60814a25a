//! Turns a primary into a replica, and back.

use std::sync::Arc;

use super::replica::{Target, Upstream};
use crate::config::Config;
use crate::engine::{ClientKind, Error, Mode};
use crate::node::Node;
use crate::token::random_id;

pub const ROLE_CHANGED: Error = Error::fixed(
    "UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)",
);

/// The role of a node that has just started.
pub fn first_mode(config: &Config) -> Mode {
    match (config.is_managed(), &config.replicaof) {
        (true, _) => Mode::REPLICA | Mode::STALE | Mode::NO_DATA,
        (false, Some(_)) => Mode::REPLICA | Mode::STALE,
        (false, None) => Mode::empty(),
    }
}

/// Takes no more writes, and follows `target` if there is one. It needs no gate, so a long command cannot
/// delay it: the link takes the gate before it looks at the log.
pub fn demote(node: &Arc<Node>, target: Option<Target>) {
    let was_primary = !node.mode.is(Mode::REPLICA);
    let mut upstream = node.replication.upstream.lock();
    let outside = [&node.replication.import, &node.replication.restore].map(|link| link.lock().take());
    outside.into_iter().chain([upstream.take()]).flatten().for_each(|old| old.stop());
    node.mode.change(Mode::REPLICA | Mode::STALE, Mode::HOLD_FOR_QUORUM | Mode::NO_QUORUM | Mode::IMPORTING);
    if was_primary {
        node.barrier.end_term();
        node.blocked.release_all(&ROLE_CHANGED);
        node.replication.replicas.wake_waiters();
    }
    *upstream = target.map(|target| Upstream::start(node, target));
}

/// Stops following, and takes writes under a new history id and with `extra` modes. The caller has the
/// keyspace to itself.
pub fn promote(node: &Node, extra: Mode) {
    node.replication.upstream.lock().take().inspect(|old| old.stop());
    node.log.branch(random_id());
    // They learn the new id by coming back, and go on from where they were.
    node.clients.kill_all(ClientKind::Replica);
    node.mode.change(extra, Mode::REPLICA | Mode::STALE | Mode::NO_DATA);
    node.replication.replicas.check_count(node);
}

pub(super) fn obey_replicaof(node: &Arc<Node>, config: &Config) {
    let following = node.replication.upstream().map(|it| (it.target.host.clone(), it.target.port));
    match &config.replicaof {
        wanted if *wanted == following => {}
        Some((host, port)) => {
            if !node.mode.is(Mode::REPLICA) {
                take_back_last_pings(node);
            }
            demote(node, Some(Target::plain(host.clone(), *port)));
        }
        None => {
            promote(node, Mode::empty());
            tracing::info!("Now a primary, at offset {}", node.log.end());
        }
    }
}

/// A ping that the new primary never got would put this node ahead of it, and so cost a full sync.
fn take_back_last_pings(node: &Node) {
    node.log.truncate(node.log.span().last_write.max(node.replication.replicas.highest_ack()));
}
