//! What the memory is used for.

use crate::client::ClientKind;
use crate::engine::{Context, Node, Section, eviction};
use crate::keyspace::reclaim;
use crate::memory;
use crate::scripting::{Functions, ScriptCache};

/// In bytes.
pub struct Breakdown {
    pub used: usize,
    pub peak: usize,
    pub resident: usize,
    pub startup: usize,
    pub log: usize,
    pub client_buffers: usize,
    pub replica_buffers: usize,
}

impl Breakdown {
    pub fn of(node: &Node) -> Self {
        let used = memory::used();
        let (replicas, others): (Vec<_>, Vec<_>) =
            node.clients.all().into_iter().partition(|client| *client.kind.lock() == ClientKind::Replica);
        let [replica_buffers, client_buffers] = [replicas, others]
            .map(|clients| clients.iter().map(|client| client.gauges.allocated_bytes()).sum());
        Self {
            used,
            peak: memory::peak().max(used),
            resident: memory::resident(),
            startup: node.activity.startup_bytes,
            log: node.log.allocated_bytes(),
            client_buffers,
            replica_buffers,
        }
    }

    pub fn overhead(&self) -> usize {
        self.startup + self.log + self.client_buffers + self.replica_buffers
    }

    pub fn dataset(&self) -> usize {
        self.used.saturating_sub(self.overhead())
    }

    pub fn dataset_percent(&self) -> f64 {
        100.0 * self.dataset() as f64 / self.used.saturating_sub(self.startup).max(1) as f64
    }

    pub fn peak_percent(&self) -> f64 {
        100.0 * self.used as f64 / self.peak.max(1) as f64
    }

    pub fn fragmentation(&self) -> f64 {
        self.resident as f64 / self.used.max(1) as f64
    }
}

pub fn section(cx: &mut Context<'_>, out: &mut Section) {
    let memory = Breakdown::of(cx.node);
    // A script that asks holds the lock itself.
    let scripts =
        cx.node.part::<ScriptCache>().try_lock().map(|scripts| (scripts.count(), scripts.used_memory()));
    let ((script_count, script_bytes), libraries) =
        (scripts.unwrap_or_default(), cx.node.part::<Functions>().get());
    let sizes = [
        ("used_memory", memory.used),
        ("used_memory_rss", memory.resident),
        ("used_memory_peak", memory.peak),
        ("total_system_memory", rustix::system::sysinfo().totalram as usize),
        ("used_memory_lua", script_bytes),
        ("used_memory_vm_total", script_bytes + libraries.used_memory()),
        ("maxmemory", cx.config.maxmemory as usize),
    ];
    for (name, bytes) in sizes {
        out.field(name, bytes);
        out.field(format_args!("{name}_human"), human(bytes));
    }
    out.field("maxmemory_policy", cx.config.maxmemory_policy);
    out.field("used_memory_peak_perc", format_args!("{:.2}%", memory.peak_percent()));
    out.field("used_memory_overhead", memory.overhead());
    out.field("used_memory_startup", memory.startup);
    out.field("used_memory_dataset", memory.dataset());
    out.field("used_memory_dataset_perc", format_args!("{:.2}%", memory.dataset_percent()));
    out.field("number_of_cached_scripts", script_count);
    out.field("number_of_functions", libraries.function_count());
    out.field("number_of_libraries", libraries.all().len());
    out.field("mem_fragmentation_ratio", format_args!("{:.2}", memory.fragmentation()));
    out.field("mem_fragmentation_bytes", memory.resident as i64 - memory.used as i64);
    out.field("mem_not_counted_for_evict", eviction::uncounted_bytes(cx.node));
    out.field("mem_replication_backlog", memory.log.min(cx.config.repl_backlog_size as usize));
    out.field("mem_total_replication_buffers", memory.log);
    out.field("mem_clients_slaves", memory.replica_buffers);
    out.field("mem_clients_normal", memory.client_buffers);
    out.field("mem_allocator", "mimalloc");
    out.field("lazyfree_pending_objects", reclaim::pending());
}

pub fn human(bytes: usize) -> String {
    match (bytes.max(1).ilog2() / 10).min(5) {
        0 => format!("{bytes}B"),
        power => {
            let unit = char::from(b"BKMGTP"[power as usize]);
            format!("{:.2}{unit}", bytes as f64 / (1_u64 << (10 * power)) as f64)
        }
    }
}
