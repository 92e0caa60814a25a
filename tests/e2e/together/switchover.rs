//! The primary hands over while it still works.

use std::thread;

use serde_json::json;

use crate::support::{Cluster, Store, Writer, eventually, try_run, try_run_with};

#[test]
fn a_switchover_loses_nothing_and_needs_no_full_sync_in_either_mode() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({}));
    let writer = Writer::start(&store);
    for (mode, from, to) in [("Sync", "cache-0", "cache-2"), ("Async", "cache-2", "cache-1")] {
        store.apply("cache", json!({"replication": {"mode": mode}})).unwrap();
        eventually("the mode is in force", || store.status()["record"]["terms"]["commit"] == mode);
        store.request("switchover", to);
        assert_eq!(store.await_successor(from), to);
        writer.await_progress();
        store.await_rejoined(from);
        assert_eq!(store.info(to, "sync_full"), "0");
    }
    Writer::verify(&store, [writer]);
}

#[test]
fn an_evicted_primary_that_is_slow_to_stop_hands_over_for_good() {
    let cluster = Cluster::shared();
    let slow = json!({"name": "node", "lifecycle": {"preStop": {"sleep": {"seconds": 600}}}});
    let spec = json!({
        "members": [{"ordinal": 0, "priority": 1}],
        "podTemplate": {"spec": {"terminationGracePeriodSeconds": 600, "containers": [slow]}},
    });
    let store = Store::ready(&cluster, spec);
    let writer = Writer::start(&store);
    let evict = |pod: &str| {
        let eviction = json!({"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": pod}});
        let path = format!("/api/v1/namespaces/{}/pods/{pod}/eviction", store.namespace);
        try_run_with(&format!("kubectl create --raw {path} -f -"), &eviction.to_string())
    };
    eventually("the budget allows one eviction", || evict("cache-0").is_ok());

    let successor = store.await_successor("cache-0");
    assert_eq!(store.status()["lastFailover"]["reason"], "PrimaryLeaving");
    assert!(evict(&successor).unwrap_err().contains("disruption budget"));
    writer.await_progress();

    store.signal(&successor, "KILL");
    assert_ne!(store.await_successor(&successor), "cache-0");
    Writer::verify(&store, [writer]);
    // Or they would slow the other tests down for ten minutes.
    store.kubectl("delete rstore cache --cascade=background");
    store.kubectl("delete pods --all --now --wait=false");
}

#[test]
fn a_demoted_primary_closes_its_clients_and_keeps_no_new_ones() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({}));
    let (former, client) = (store.ip_of("cache-0"), store.client(&store.service("cache")));
    thread::scope(|scope| {
        let held = scope.spawn(|| try_run(&format!("timeout 120 {client} blpop nothing 0")));
        eventually("the client is connected", || store.info("cache-0", "blocked_clients") == "1");
        store.request("switchover", "cache-1");
        let error = held.join().unwrap().unwrap_err();
        assert!(error.contains("closed the connection") || error.contains("reset by peer"), "{error}");
    });
    assert!(store.redis(&former, "-p 6380 ping").is_err());
    assert!(store.ask(&store.service("cache"), "role").starts_with("master"));
}
