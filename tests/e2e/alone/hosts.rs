//! A host is cut off, or takes no pods.

use serde_json::json;

use crate::support::{Cluster, Store, Writer, ctl, eventually, get, kubectl, leader};

#[test]
fn traffic_moves_although_the_former_primary_is_stuck_terminating_and_then_pending() {
    let cluster = Cluster::exclusive();
    let store = Store::ready(&cluster, json!({"storage": {"size": "1Gi"}}));
    store.kubectl(r#"patch pod cache-0 -p '{"metadata": {"finalizers": ["example.com/stuck"]}}'"#);
    store.kubectl("delete pod cache-0 --wait=false");
    let successor = store.await_successor("cache-0");
    let labelled = || store.kubectl("get pods -l standfast.dev/role=primary -o name");
    eventually("the label has moved", || labelled() == format!("pod/{successor}"));
    store.write("while", "terminating");

    kubectl(&format!("cordon {}", store.host_of("cache-0")));
    store.kubectl(r#"patch pod cache-0 --type merge -p '{"metadata": {"finalizers": null}}'"#);
    eventually("the status says why", || store.status()["members"][0]["problem"] == "Unschedulable");
    store.request("switchover", store.replicas().last().unwrap());
    let third = store.await_successor(&successor);
    eventually("the label has moved again", || labelled() == format!("pod/{third}"));
    assert_eq!(store.read("while"), "terminating");
}

#[test]
fn the_freshest_volume_wins_although_the_stalest_is_up_first() {
    let cluster = Cluster::exclusive();
    let store = Store::ready(&cluster, json!({"storage": {"size": "1Gi"}}));
    let fresh_hosts = format!("{} {}", store.host_of("cache-0"), store.host_of("cache-1"));
    cluster.stop_operator();
    store.block(&format!("ip saddr {} ip daddr {}", store.ip_of("cache-2"), store.ip_of("cache-0")));
    store.block(&format!("ip saddr {} ip daddr {}", store.ip_of("cache-0"), store.ip_of("cache-2")));
    store.write("fresh", "yes");
    kubectl(&format!("cordon {fresh_hosts}"));
    // The stale pod goes last, so that its successor finds nobody to catch up from.
    store.kubectl("delete pods cache-0 cache-1 --now");
    store.kubectl("delete pod cache-2");

    cluster.start_operator();
    assert!(store.await_condition("Ready", "WaitingForPods").contains("cache-0, cache-1"));
    assert!(store.redis(&store.ip_of("cache-2"), "set a b").is_err());
    kubectl(&format!("uncordon {fresh_hosts}"));
    store.await_ready();
    assert_ne!(store.primary(), "cache-2");
    assert_eq!(store.read("fresh"), "yes");
}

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
