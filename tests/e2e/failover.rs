//! The primary dies.

use serde_json::json;

use crate::support::{Cluster, Store, Writer, ctl, eventually, kubectl};

#[test]
fn a_killed_primary_is_replaced_and_returns_as_a_replica() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({}));
    let writer = Writer::start(&store);
    let other_run = |successor: &str| if successor == "cache-1" { "cache-2" } else { "cache-1" };
    store.signal("cache-0", "KILL");

    let successor = store.await_successor("cache-0");
    writer.await_progress();
    store.await_rejoined("cache-0");
    assert_eq!(store.role_label(&successor), "primary");
    assert!(store.info(other_run(&successor), "master_host").starts_with(&successor));
    assert_eq!(store.info(&successor, "sync_partial_ok"), "1", "the other replica went on from where it was");
    let failover = &store.status()["lastFailover"];
    assert_eq!([&failover["from"], &failover["to"]], ["cache-0", &successor]);
    assert_eq!(store.events("Promoted").len(), 2);
    Writer::verify(&store, [writer]);
}

#[test]
fn deleting_the_primarys_pod_loses_no_acknowledged_write() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({}));
    let writer = Writer::start(&store);
    for how in ["--wait=false", "--force --grace-period 0"] {
        let primary = store.primary();
        store.kubectl(&format!("delete pod {primary} {how}"));
        store.await_successor(&primary);
        writer.await_progress();
        store.await_rejoined(&primary);
    }
    Writer::verify(&store, [writer]);
}

#[test]
fn a_primary_that_restarts_empty_while_the_operator_is_away_wipes_nothing() {
    let cluster = Cluster::exclusive();
    let store = Store::ready(&cluster, json!({}));
    let replicas = ["cache-1", "cache-2"].map(|pod| store.ip_of(pod));
    let hold_the_data = || replicas.iter().all(|ip| store.ask(ip, "get greeting") == "hello");
    eventually("both replicas have the write", hold_the_data);
    cluster.stop_operator();
    store.signal("cache-0", "KILL");
    eventually("it has restarted", || {
        let container = &store.pod("cache-0")["status"]["containerStatuses"][0];
        container["restartCount"] == 1 && container["started"] == true
    });

    store.ask(&store.ip_of("cache-0"), "info server");
    assert!(store.redis(&store.ip_of("cache-0"), "set a b").is_err());
    assert!(store.redis(&store.service("cache"), "set a b").is_err());
    assert!(hold_the_data());

    cluster.start_operator();
    store.await_successor("cache-0");
    store.await_rejoined("cache-0");
}

#[test]
fn a_frozen_primary_that_wakes_to_a_new_operator_keeps_its_successors_writes() {
    let cluster = Cluster::exclusive();
    let store = Store::ready(&cluster, json!({}));
    store.signal("cache-0", "STOP");
    store.await_successor("cache-0");
    store.write("later", "kept");

    cluster.stop_operator();
    store.signal("cache-0", "CONT");
    assert!(store.redis(&store.ip_of("cache-0"), "set later lost").is_err());
    cluster.start_operator();
    store.await_rejoined("cache-0");
    assert_eq!(store.read("later"), "kept");
    assert_eq!(store.ask(&store.ip_of("cache-0"), "get later"), "kept");
}

#[test]
fn traffic_moves_although_the_former_primary_is_stuck_terminating_and_then_pending() {
    let cluster = Cluster::exclusive();
    let store = Store::ready(&cluster, json!({"storage": {"size": "1Gi"}}));
    kubectl(&format!("cordon {}", store.host_of("cache-0")));
    store.kubectl(r#"patch pod cache-0 -p '{"metadata": {"finalizers": ["example.com/stuck"]}}'"#);
    store.kubectl("delete pod cache-0 --wait=false");
    let successor = store.await_successor("cache-0");
    let labelled = || store.kubectl("get pods -l standfast.dev/role=primary -o name");
    eventually("the label has moved", || labelled() == format!("pod/{successor}"));
    store.write("while", "terminating");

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
    store.kubectl("delete pods --all");

    cluster.start_operator();
    assert!(store.await_condition("Ready", "WaitingForPods").contains("cache-0, cache-1"));
    assert!(store.redis(&store.ip_of("cache-2"), "set a b").is_err());
    kubectl(&format!("uncordon {fresh_hosts}"));
    store.await_ready();
    assert_ne!(store.primary(), "cache-2");
    assert_eq!(store.read("fresh"), "yes");
}

#[test]
fn a_single_pod_comes_back_with_its_volume() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({"replicas": 1, "storage": {"size": "1Gi"}}));
    store.signal("cache-0", "KILL");
    eventually("it leads again", || store.status()["lastFailover"]["reason"] == "PrimaryRestarted");
    assert_eq!(store.read("greeting"), "hello");
}

#[test]
fn two_pods_go_on_with_either_one() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({"replicas": 2}));
    let writer = Writer::start(&store);
    for pod in ["cache-1", "cache-0"] {
        store.signal(pod, "STOP");
        store.write("without", pod);
        store.signal(pod, "CONT");
        store.await_rejoined(pod);
    }
    assert_eq!(store.primary(), "cache-1");
    Writer::verify(&store, [writer]);
}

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
fn a_store_that_cannot_show_safety_stops_until_it_is_forced() {
    let cluster = Cluster::shared();
    let store =
        Store::ready(&cluster, json!({"replication": {"minAcks": 0}, "failover": {"downAfter": "4s"}}));
    eventually("the survivor has the write", || {
        store.ask(&store.ip_of("cache-2"), "get greeting") == "hello"
    });
    let lost = format!("{{ {}, {} }}", store.ip_of("cache-0"), store.ip_of("cache-1"));
    store.block(&format!("ip daddr {lost} tcp dport 6379-6381"));
    store.block(&format!("ip saddr {lost} tcp sport 6379-6381"));
    eventually("it names both", || {
        store.await_condition("Ready", "WaitingForPods").contains("cache-0, cache-1")
    });
    assert!(store.redis(&store.ip_of("cache-2"), "set a b").is_err());

    store.request("force-failover", "cache-2");
    assert_eq!(store.await_successor("cache-0"), "cache-2");
    store.write("after", "force");
    store.unblock();
    store.await_rejoined("cache-0");
    assert_eq!((store.read("after").as_str(), store.events("PromotedByForce").len()), ("force", 1));
}

#[test]
fn a_primary_whose_disk_is_full_hands_over() {
    let cluster = Cluster::shared();
    let small_disk = json!({"spec": {
        "containers": [{"name": "node", "volumeMounts": [{"name": "small", "mountPath": "/data"}]}],
        "volumes": [{"name": "small", "emptyDir": {"medium": "Memory", "sizeLimit": "8Mi"}}],
    }});
    let store = Store::ready(&cluster, json!({"storage": {"size": "1Gi"}, "podTemplate": small_disk}));
    let writer = Writer::start(&store);
    let uid = store.pod("cache-0")["metadata"]["uid"].take();
    let filler = format!(
        "/var/lib/kubelet/pods/{}/volumes/kubernetes.io~empty-dir/small/filler",
        uid.as_str().unwrap()
    );
    let on_host = |command: String| ctl(&format!("on {} {command}", store.host_of("cache-0")));
    let free = on_host(format!("stat -f -c %a {}", filler.trim_end_matches("filler")));
    on_host(format!("fallocate -l {} {filler}", free.parse::<u64>().unwrap() * 4096));

    store.await_successor("cache-0");
    writer.await_progress();
    assert_eq!(store.status()["lastFailover"]["reason"], "PrimaryFaulty");
    eventually("the status names the fault", || {
        store.status()["members"][0]["problem"].to_string().contains("No space")
    });
    Writer::verify(&store, [writer]);
}
