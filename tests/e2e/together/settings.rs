//! What the fields of `replication`, `failover` and `members` do.

use serde_json::{Value, json};

use crate::support::{Cluster, Store, Writer, eventually};

#[test]
fn five_pods_lose_two_at_once_and_promote_by_priority() {
    let cluster = Cluster::shared();
    let members =
        json!([{"ordinal": 0, "priority": 1}, {"ordinal": 1, "priority": 2}, {"ordinal": 4, "priority": 3}]);
    let store = Store::ready(&cluster, json!({"replicas": 5, "members": members, "failover": {"quorum": 2}}));
    let writer = Writer::start(&store);
    store.signal("cache-1", "STOP");
    store.signal("cache-0", "KILL");
    assert_eq!(store.await_successor("cache-0"), "cache-4");
    writer.await_progress();
    store.signal("cache-1", "CONT");
    store.await_rejoined("cache-1");
    Writer::verify(&store, [writer]);
}

#[test]
fn a_preferred_pod_that_is_behind_catches_up_or_gives_way_after_the_timeout() {
    let cluster = Cluster::shared();
    let members = json!([{"ordinal": 0, "priority": 1}, {"ordinal": 2, "priority": 2}]);
    for (timeout, can_copy, expected) in [("10m", true, "cache-2"), ("1s", false, "cache-1")] {
        let store = Store::ready(&cluster, json!({"members": members, "failover": {"timeout": timeout}}));
        let unreachable = if can_copy { &["cache-0"][..] } else { &["cache-0", "cache-1"] };
        for source in unreachable {
            store.block(&format!("ip saddr {} ip daddr {}", store.ip_of(source), store.ip_of("cache-2")));
        }
        store.write("missed", "kept");
        store.signal("cache-0", "STOP");
        assert_eq!(store.await_successor("cache-0"), expected);
        store.unblock();
        assert_eq!(store.read("missed"), "kept");
    }
}

#[test]
fn a_silent_primary_keeps_its_place_for_down_after() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({"failover": {"downAfter": "10m"}}));
    store.signal("cache-0", "STOP");
    // Together these outlast the default.
    (0..2).for_each(|_| assert!(store.redis(&store.service("cache"), "ping").is_err()));
    assert_eq!(store.status()["epoch"], 1);

    store.apply("cache", json!({"failover": {"downAfter": "1s"}})).unwrap();
    store.await_successor("cache-0");
    assert_eq!(store.read("greeting"), "hello");
}

#[test]
fn acks_shrink_to_their_floor_and_grow_back() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({"replication": {"acks": 2, "minAcks": 1}}));
    let await_acks = |acks: u8| {
        eventually(&format!("acks is {acks}"), || store.status()["record"]["claim"]["acks"] == acks);
    };
    let writer = Writer::start(&store);
    store.signal("cache-1", "STOP");
    await_acks(1);
    writer.await_progress();

    store.signal("cache-2", "STOP");
    store.await_condition("Ready", "TooFewReplicas");
    assert!(store.redis(&store.service("cache"), "set a b").is_err());

    store.signal("cache-1", "CONT");
    store.signal("cache-2", "CONT");
    await_acks(2);
    writer.await_progress();
    Writer::verify(&store, [writer]);
}

#[test]
fn new_replicas_copy_the_data_parallel_syncs_at_a_time() {
    let cluster = Cluster::shared();
    let failover = json!({"parallelSyncs": 2, "timeout": "10m"});
    let store = Store::ready(&cluster, json!({"replicas": 1, "failover": failover}));
    store.block(&format!("ip saddr 10.244.0.0/16 ip daddr {} tcp dport 6379", store.ip_of("cache-0")));
    store.kubectl("scale rstore cache --replicas 4");
    let count = |status: &Value, role: &str| {
        status["members"].as_array().unwrap().iter().filter(|member| member["role"] == role).count()
    };
    eventually("two copy, and the third waits", || {
        let status = store.status();
        (count(&status, "Replica"), count(&status, "Unassigned")) == (2, 1)
    });
    store.unblock();
    store.await_rejoined("cache-3");
}

#[test]
fn async_mode_answers_before_any_replica_has_the_write_but_not_without_a_lease() {
    let cluster = Cluster::shared();
    let spec = json!({"replication": {"mode": "Async", "minAcks": 1}, "failover": {"downAfter": "10m"}});
    let store = Store::ready(&cluster, spec);
    let replicas = ["cache-1", "cache-2"].map(|pod| store.ip_of(pod));
    let to_replicas = format!("ip saddr {} ip daddr {{ {} }}", store.ip_of("cache-0"), replicas.join(", "));
    store.block(&format!("{to_replicas} tcp sport 6379"));
    store.write("early", "yes");
    assert_eq!(replicas.each_ref().map(|ip| store.ask(ip, "exists early")), ["0", "0"]);

    store.block(&to_replicas);
    store.await_condition("Ready", "TooFewReplicas");
    assert!(store.redis(&store.service("cache"), "set a b").is_err());
    store.unblock();
    store.await_ready();
    assert_eq!(store.read("early"), "yes");
}
