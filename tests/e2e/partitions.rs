//! The network fails, and the processes live.

use serde_json::json;

use crate::support::{Cluster, Store, Writer, ctl, eventually, get, kubectl, leader, operator_pods};

#[test]
fn a_primary_whose_host_is_cut_off_acknowledges_nothing_that_is_lost() {
    let cluster = Cluster::exclusive();
    let store = Store::ready(&cluster, json!({}));
    let host = store.host_of("cache-0");
    let beside_it = Writer::start_on(&store, &host, &store.ip_of("cache-0"));
    let outside = Writer::start(&store);
    ctl(&format!("cut {host}"));

    store.await_successor("cache-0");
    assert_eq!(store.pod("cache-0")["status"]["phase"], "Running");
    assert_eq!(store.status()["lastFailover"]["reason"], "PrimarySilent");
    store.write("later", "kept");

    ctl(&format!("heal {host}"));
    store.await_rejoined("cache-0");
    assert_eq!(store.read("later"), "kept");
    outside.await_progress();
    Writer::verify(&store, [beside_it, outside]);
}

#[test]
fn losing_the_primary_and_the_leading_operator_together_waits_for_no_new_leader() {
    let cluster = Cluster::exclusive();
    let store = Store::ready(&cluster, json!({}));
    let leading = leader().unwrap();
    let host = get(&format!("pod {leading}"))["spec"]["nodeName"].as_str().unwrap().to_owned();
    let primary =
        ["cache-0", "cache-1", "cache-2"].into_iter().find(|pod| store.host_of(pod) == host).unwrap();
    store.request("switchover", primary);
    eventually("they share a host", || store.status()["primary"] == primary);
    store.await_ready();

    // Without the right to the Lease, the other operator pod can never become the leader.
    kubectl("delete rolebinding standfast");
    ctl(&format!("cut {host}"));
    store.await_successor(primary);
    store.write("later", "kept");
    assert_eq!(store.read("greeting"), "hello");
    assert_eq!(leader(), Some(leading));
}

#[test]
fn an_operator_that_alone_cannot_reach_the_primary_moves_nothing() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({}));
    let writer = Writer::start(&store);
    for operator in operator_pods() {
        let (operator, primary) = (operator["status"]["podIP"].as_str().unwrap(), store.ip_of("cache-0"));
        store.block(&format!("ip saddr . ip daddr {{ {operator} . {primary}, {primary} . {operator} }}"));
    }
    eventually("it has long been blind", || !store.events("PrimaryUnreachable").is_empty());
    assert_eq!(store.endpoints("cache-ro"), ["cache-1", "cache-2"]);
    store.unblock();
    store.await_ready();
    assert_eq!(store.status()["epoch"], 1);
    assert_eq!(Writer::verify(&store, [writer]), [""; 0]);
}

#[test]
fn pods_that_start_unable_to_reach_each_other_acknowledge_nothing() {
    let cluster = Cluster::exclusive();
    let store = Store::planned(&cluster);
    // The operator makes the pods, but is gone before they can start.
    let gated = json!({"podTemplate": {"spec": {"schedulingGates": [{"name": "example.com/wait"}]}}});
    store.apply("cache", gated).unwrap();
    let pods = ["cache-0", "cache-1", "cache-2"];
    eventually("the pods exist", || pods.iter().all(|pod| !store.pod(pod).is_null()));
    cluster.stop_operator();
    store.kubectl(&format!(
        r#"patch pod {} --type merge -p '{{"spec": {{"schedulingGates": null}}}}'"#,
        pods.join(" ")
    ));
    eventually("they run", || pods.iter().all(|pod| store.pod(pod)["status"]["phase"] == "Running"));
    let ips = pods.map(|pod| store.ip_of(pod));
    store.block(&format!("ip saddr {{ {0} }} ip daddr {{ {0} }}", ips.join(", ")));

    cluster.start_operator();
    store.await_condition("Ready", "TooFewReplicas");
    for ip in &ips {
        assert!(store.redis(ip, "set a b").is_err());
    }
    store.unblock();
    store.await_ready();
    store.write("greeting", "hello");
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
