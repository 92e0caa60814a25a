//! Needs a cluster that was started with `CLUSTER_FAMILY=ipv6`.

use serde_json::json;

use crate::support::{Cluster, Store, Writer};

#[test]
fn a_store_is_made_and_fails_over_with_defaults() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({}));
    assert!(store.ip_of("cache-0").parse::<std::net::Ipv6Addr>().is_ok());
    let writer = Writer::start(&store);
    store.signal("cache-0", "KILL");
    store.await_successor("cache-0");
    store.await_rejoined("cache-0");
    writer.await_progress();
    Writer::verify(&store, [writer]);
}
