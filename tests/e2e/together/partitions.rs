//! The network fails, and the processes live.

use serde_json::json;

use crate::support::{Cluster, Store, Writer, eventually, operator_pods};

fn hide_the_primary_from(store: &Store, ip: &str) {
    let primary = store.ip_of("cache-0");
    store.block(&format!("ip saddr . ip daddr {{ {ip} . {primary}, {primary} . {ip} }}"));
}

fn blind_the_operator(store: &Store) {
    for operator in operator_pods() {
        hide_the_primary_from(store, operator["status"]["podIP"].as_str().unwrap());
    }
}

#[test]
fn an_operator_that_alone_cannot_reach_the_primary_moves_nothing() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({}));
    let writer = Writer::start(&store);
    blind_the_operator(&store);
    eventually("it has long been blind", || !store.events("PrimaryUnreachable").is_empty());
    assert_eq!(store.endpoints("cache-ro"), ["cache-1", "cache-2"]);
    store.unblock();
    store.await_ready();
    assert_eq!(store.status()["epoch"], 1);
    assert_eq!(Writer::verify(&store, [writer]), [""; 0]);
}

#[test]
fn a_failover_waits_until_a_quorum_of_replicas_has_lost_the_primary() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({"failover": {"quorum": 2}}));
    let writer = Writer::start(&store);
    blind_the_operator(&store);
    hide_the_primary_from(&store, &store.ip_of("cache-1"));
    eventually("one replica agrees", || {
        store.await_condition("Ready", "PrimaryUnreachable").contains("1 of the 2 replicas")
    });
    writer.await_progress();
    assert_eq!(store.status()["epoch"], 1);

    hide_the_primary_from(&store, &store.ip_of("cache-2"));
    store.await_successor("cache-0");
    store.unblock();
    store.await_rejoined("cache-0");
    Writer::verify(&store, [writer]);
}

#[test]
fn a_primary_that_only_the_operator_can_reach_is_replaced() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({}));
    let writer = Writer::start(&store);
    for replica in ["cache-1", "cache-2"] {
        hide_the_primary_from(&store, &store.ip_of(replica));
    }
    store.await_successor("cache-0");
    writer.await_progress();
    assert_eq!(store.status()["lastFailover"]["reason"], "PrimaryIsolated");
    Writer::verify(&store, [writer]);
}

#[test]
fn failover_and_replication_need_no_dns() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({}));
    let pods = format!("{}, {}", store.ip_of("cache-1"), store.ip_of("cache-2"));
    // The cluster's DNS now keeps the address that cache-0 is about to lose, and never answers the others.
    store.ask(&format!("cache-0.{}", store.service("cache-pods")), "ping");
    store.block(&format!("ip saddr {{ {pods} }} th dport 53"));

    store.kubectl("delete pod cache-0");
    let successor = store.await_successor("cache-0");
    store.await_rejoined("cache-0");
    store.request("switchover", "cache-0");
    assert_eq!(store.await_successor(&successor), "cache-0");
    store.await_rejoined(&successor);
}
