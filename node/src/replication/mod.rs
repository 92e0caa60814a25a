//! Redis's replication protocol, from both ends.
//!
//! [`primary`] feeds replicas, [`replica`] follows an upstream, and a node in a chain does both.

pub mod failover;
pub mod info;
mod penalty;
pub mod primary;
pub mod replica;
pub mod role;
mod upkeep;

use std::sync::Arc;

use parking_lot::Mutex;
use standfast_wire::control::Login;

use crate::config::Config;
use crate::engine::{Node, Part};

#[derive(Default)]
pub struct Replication {
    pub replicas: primary::Replicas,
    full_syncs: primary::FullSyncs,
    upstream: Mutex<Option<Arc<replica::Upstream>>>,
    /// A primary's link to a server outside its store, and how it logs in there.
    import: Mutex<Option<Arc<replica::Upstream>>>,
    pub source_login: Mutex<Login>,
    restore: Mutex<Option<Arc<replica::Upstream>>>,
    failover: Mutex<Option<failover::Failover>>,
}

impl Replication {
    pub fn upstream(&self) -> Option<Arc<replica::Upstream>> {
        self.upstream.lock().clone()
    }

    pub fn import(&self) -> Option<Arc<replica::Upstream>> {
        self.import.lock().clone()
    }
}

impl Part for Replication {
    fn reconfigured(&self, node: &Arc<Node>) {
        reconfigured(node, &node.config.load());
    }
}

/// Starts the timers, and follows `replicaof` once the node's own files are loaded.
pub fn start(node: &Arc<Node>) {
    tokio::spawn(upkeep::run(node.clone()));
    tokio::spawn(primary::serve_full_syncs(node.clone()));
    reconfigured(node, &node.config.load());
}

/// Acts on the settings. The caller has the keyspace to itself, or nothing has run yet.
pub fn reconfigured(node: &Arc<Node>, config: &Config) {
    if !config.is_managed() {
        role::obey_replicaof(node, config);
    }
    node.part::<Replication>().replicas.check_count(node);
}
