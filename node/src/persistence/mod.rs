//! The data on disk: the dump file, the append-only log, and loading either at start-up.

mod aof;
pub mod disk;
pub mod dump;
mod info;
mod load;
mod snapshot_file;

use std::sync::Arc;
use std::time::Duration;

pub use aof::AppendLog;
use dump::Saves;
pub use info::info;
pub use load::load;
use parking_lot::Mutex;

use crate::engine::{Mode, Node, Part};

/// How often the timers of this module are looked at.
const TICK: Duration = Duration::from_millis(100);

#[derive(Default)]
pub struct Persistence {
    pub log: AppendLog,
    pub saves: Saves,
    loading: load::Progress,
    /// Held while the mode is derived, so that an older view never overwrites a newer one.
    deriving: Mutex<()>,
}

impl Part for Persistence {
    fn reconfigured(&self, node: &Arc<Node>) {
        reconfigure(node);
    }
}

/// Why changes cannot be stored: a full, failing or hanging disk. The node refuses writes meanwhile.
pub fn fault(node: &Node) -> Option<String> {
    let (config, Persistence { log, saves, .. }) = (node.config.load(), node.part::<Persistence>());
    let relies_on_saves = config.stop_writes_on_bgsave_error && !config.save.is_empty();
    config.appendonly.then(|| log.fault()).flatten().or_else(|| saves.fault().filter(|_| relies_on_saves))
}

/// Takes up changed settings. The caller has the keyspace to itself.
pub fn reconfigure(node: &Node) {
    if node.config.load().appendonly {
        node.log.start_recording();
    }
    derive_mode(node);
    node.part::<Persistence>().log.wake();
}

fn derive_mode(node: &Node) {
    let _in_order = node.part::<Persistence>().deriving.lock();
    let (log, fault) = (&node.part::<Persistence>().log, fault(node));
    let was_failing = node.mode.is(Mode::DISK_FAILING);
    node.mode.set(Mode::HOLD_FOR_DISK, node.config.load().appendonly);
    node.mode.set(Mode::DISK_FAILING, fault.is_some());
    if was_failing || fault.is_some() {
        node.barrier.set_storing(log.fault().is_none());
    }
    match (was_failing, fault) {
        (false, Some(fault)) => tracing::error!("Refusing writes: {fault}"),
        (true, None) => tracing::info!("Taking writes again"),
        _ => {}
    }
}

/// Watches the disk and the save points, for ever.
pub async fn watch(node: Arc<Node>) {
    loop {
        node.part::<Persistence>().log.disk.tick();
        node.part::<Persistence>().saves.disk.tick();
        derive_mode(&node);
        dump::save_if_due(&node);
        tokio::time::sleep(TICK).await;
    }
}
