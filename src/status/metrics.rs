//! The stores' statuses as Prometheus metrics.

use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;

use crate::api::ReplicatedStore;

type Labels = Vec<(&'static str, String)>;

pub fn metrics<'a>(stores: impl Iterator<Item = &'a ReplicatedStore>, is_leader: bool) -> String {
    let mut registry = Registry::with_prefix("standfast");
    registry.register("operator_leader", "Whether this pod leads", ConstGauge::new(i64::from(is_leader)));
    let [ready, degraded, epoch, wanted, working, lag_bytes, lag_seconds] = [
        ("store_ready", "Whether its Ready condition holds"),
        ("store_degraded", "Whether its Degraded condition holds"),
        ("store_epoch", "The number of its elections"),
        ("store_replicas", "The pods that its spec asks for"),
        ("store_ready_replicas", "The primary if it takes writes, and the replicas in sync"),
        ("member_lag_bytes", "How much of the primary's log a replica lacks"),
        ("member_lag_seconds", "The age of the oldest write that a replica lacks"),
    ]
    .map(|(name, help)| {
        let family = Family::<Labels, Gauge>::default();
        registry.register(name, help, family.clone());
        family
    });
    for store in stores {
        let (meta, status) = (&store.metadata, store.status.clone().unwrap_or_default());
        // A scrape sets `namespace` and `pod` to the operator's own.
        let labels: Labels = [("store_namespace", &meta.namespace), ("store", &meta.name)]
            .map(|(label, value)| (label, value.clone().unwrap_or_default()))
            .into();
        let figures = [
            status.holds("Ready").into(),
            status.holds("Degraded").into(),
            status.epoch,
            store.spec.replicas.into(),
            status.ready_replicas.into(),
        ];
        for (family, figure) in [&ready, &degraded, &epoch, &wanted, &working].into_iter().zip(figures) {
            family.get_or_create(&labels).set(figure as i64);
        }
        for member in status.members {
            let labels = [labels.clone(), vec![("member", member.name)]].concat();
            for (family, figure) in [(&lag_bytes, member.lag_bytes), (&lag_seconds, member.lag_seconds)] {
                figure.inspect(|figure| _ = family.get_or_create(&labels).set(*figure as i64));
            }
        }
    }
    let mut text = String::new();
    // Writing to a string cannot fail.
    let _ = prometheus_client::encoding::text::encode(&mut text, &registry);
    text
}
