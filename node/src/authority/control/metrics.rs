//! The node's figures, for Prometheus.

use std::time::Duration;

use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;
use standfast_wire::control::{Link, Role};

use super::Managed;
use crate::engine::{Context, Executor};
use crate::memory;

/// A scrape does without the number of keys rather than wait for a long command.
const GATE_PATIENCE: Duration = Duration::from_millis(5);

pub(super) fn text(managed: &Managed) -> String {
    let (node, report) = (&managed.node, managed.report());
    let leadership =
        if let Role::Primary(leadership) = report.standing.role { Some(leadership) } else { None };
    let count =
        |cx: &mut Context<'_>| (0..cx.keys.dbs_in_use()).map(|db| cx.keys.counts(db).keys as u64).sum();
    let keys = node
        .keyspace
        .try_enter(true, GATE_PATIENCE)
        .map(|mut access| Executor::internal(node).work(access.all(), count));
    let gauges = [
        ("primary", "Whether it is the primary", leadership.is_some().into()),
        (
            "leased",
            "Whether it is the primary and its quorum confirms it",
            leadership.is_some_and(|it| it.leased).into(),
        ),
        ("in_sync", "Whether it is a replica that has caught up", (report.link == Link::InSync).into()),
        ("faulty", "Whether its disk or its data is at fault", report.fault.is_some().into()),
        ("epoch", "The newest epoch that it knows", report.standing.epoch.0),
        ("offset_bytes", "The end of its replication log", report.position.offset.0),
        ("connected_clients", "Open connections", node.clients.count() as u64),
        ("blocked_clients", "Clients that wait in a blocking command", node.blocked.count() as u64),
        ("memory_used_bytes", "What it has allocated", memory::used() as u64),
        ("memory_resident_bytes", "What the kernel counts", memory::resident() as u64),
        ("memory_max_bytes", "maxmemory, or 0", node.config.load().maxmemory),
    ];
    let mut registry = Registry::with_prefix("standfast_node");
    for (name, help, value) in
        gauges.into_iter().chain(keys.map(|keys| ("keys", "Keys in all databases", keys)))
    {
        registry.register(name, help, ConstGauge::new(value as i64));
    }
    for (field, counter) in node.stats.all() {
        let help = format!("The field {field} of INFO");
        registry.register(field.trim_start_matches("total_"), help, ConstCounter::new(counter.get()));
    }
    let mut text = String::new();
    // Writing to a string cannot fail.
    let _ = prometheus_client::encoding::text::encode(&mut text, &registry);
    text
}
