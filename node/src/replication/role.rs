//! Turns a primary into a replica, and back.

use std::sync::Arc;

use super::Replication;
use super::replica::{Target, Upstream};
use crate::client::ClientKind;
use crate::config::Config;
use crate::engine::{Error, Mode, Node};
use crate::token::random_id;

pub const ROLE_CHANGED: Error = Error::fixed(
    "UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)",
);

/// Takes no more writes, and follows `target` if there is one. It needs no gate, so a long command cannot
/// delay it: the link takes the gate before it looks at the log.
pub fn demote(node: &Arc<Node>, target: Option<Target>) {
    let was_primary = !node.mode.is(Mode::REPLICA);
    let mut upstream = node.part::<Replication>().upstream.lock();
    let outside = [&node.part::<Replication>().import, &node.part::<Replication>().restore]
        .map(|link| link.lock().take());
    outside.into_iter().chain([upstream.take()]).flatten().for_each(|old| old.stop());
    node.mode.change(Mode::REPLICA | Mode::STALE, Mode::HOLD_FOR_QUORUM | Mode::NO_QUORUM | Mode::IMPORTING);
    if was_primary {
        node.barrier.end_term();
        node.blocked.release_all(&ROLE_CHANGED);
        node.part::<Replication>().replicas.wake_waiters();
    }
    *upstream = target.map(|target| Upstream::start(node, target));
}

/// Stops following, and takes writes under a new history id and with `extra` modes. The caller has the
/// keyspace to itself.
pub fn promote(node: &Node, extra: Mode) {
    node.part::<Replication>().upstream.lock().take().inspect(|old| old.stop());
    node.log.branch(random_id());
    // They learn the new id by coming back, and go on from where they were.
    node.clients.kill_all(ClientKind::Replica);
    node.mode.change(extra, Mode::REPLICA | Mode::STALE | Mode::NO_DATA);
    node.part::<Replication>().replicas.check_count(node);
}

pub(super) fn obey_replicaof(node: &Arc<Node>, config: &Config) {
    let following = node.part::<Replication>().upstream().map(|it| (it.target.host.clone(), it.target.port));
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
    node.log.truncate(node.log.span().last_write.max(node.part::<Replication>().replicas.highest_ack()));
}
