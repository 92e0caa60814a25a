//! FAILOVER: hold writes, let a replica draw level, and swap roles with it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::task::AbortHandle;

use super::primary::{Phase, Replica};
use super::replica::Target;
use super::{Replication, role};
use crate::engine::{Mode, Node, Pause, PauseReason};

/// Stands for no deadline. The hold ends with the failover.
const LONGEST_HOLD: Duration = Duration::from_secs(365 * 24 * 3600);

pub struct Plan {
    /// Any replica if `None`.
    pub to: Option<(String, u16)>,
    pub timeout: Option<Duration>,
    /// Go on to `to` at the timeout, even though it lacks writes.
    pub force: bool,
}

pub(super) struct Failover {
    task: AbortHandle,
    has_stepped_down: bool,
}

pub fn is_running(node: &Node) -> bool {
    node.part::<Replication>().failover.lock().is_some()
}

/// As INFO shows it.
pub(super) fn state(node: &Node) -> &'static str {
    match &*node.part::<Replication>().failover.lock() {
        None => "no-failover",
        Some(Failover { has_stepped_down: false, .. }) => "waiting-for-sync",
        Some(Failover { has_stepped_down: true, .. }) => "failover-in-progress",
    }
}

/// The caller has the keyspace to itself.
pub fn start(node: &Arc<Node>, plan: Plan) {
    let hold = Pause { reads_too: false, until: Instant::now() + LONGEST_HOLD };
    node.pauses.set(&node.mode, PauseReason::Handover, Some(hold));
    node.part::<Replication>().replicas.ask_for_acks(node);
    let task = tokio::spawn(step_down(node.clone(), plan)).abort_handle();
    *node.part::<Replication>().failover.lock() = Some(Failover { task, has_stepped_down: false });
    tracing::info!("Failover: holding writes until a replica has them all");
}

/// Ends it as a primary, or says that none was running. The caller has the keyspace to itself.
pub fn abort(node: &Arc<Node>, reason: &str) -> bool {
    let Some(failover) = node.part::<Replication>().failover.lock().take() else { return false };
    failover.task.abort();
    if failover.has_stepped_down {
        node.record_replicaof(None);
        role::promote(node, Mode::empty());
    }
    node.pauses.set(&node.mode, PauseReason::Handover, None);
    tracing::warn!("Failover given up: {reason}");
    true
}

/// The target has taken over.
pub(super) fn complete(node: &Node) {
    if node.part::<Replication>().failover.lock().take().is_some() {
        node.pauses.set(&node.mode, PauseReason::Handover, None);
        tracing::info!("Failover complete");
    }
}

async fn step_down(node: Arc<Node>, plan: Plan) {
    let level = node.part::<Replication>().replicas.wait_until(plan.timeout, |replicas| {
        let is_wanted = |replica: &Replica| plan.to.as_ref().is_none_or(|to| *to == replica.address);
        let is_level = |replica: &Replica| {
            let progress = replica.progress();
            progress.phase == Phase::Online && progress.acked >= node.log.end()
        };
        replicas.iter().find(|it| is_wanted(it) && is_level(it)).map(|replica| replica.address.clone())
    });
    let target = level.await.or(plan.to.clone().filter(|_| plan.force));
    let act = || {
        let Some((host, port)) = target else {
            abort(&node, "no replica drew level in time");
            return;
        };
        let mut running = node.part::<Replication>().failover.lock();
        let Some(failover) = running.as_mut() else { return };
        failover.has_stepped_down = true;
        node.record_replicaof(Some((host.clone(), port)));
        role::demote(&node, Some(Target { takes_over: true, ..Target::plain(host, port) }));
    };
    node.keyspace.alone(|_| act()).await;
}
