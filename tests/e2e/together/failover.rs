//! A node dies.

use serde_json::json;

use crate::support::{Cluster, Store, Writer, eventually, example, try_run};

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
fn a_single_pod_leads_again_with_whatever_its_volume_kept() {
    let cluster = Cluster::shared();
    for (storage, kept) in [(json!({"size": "1Gi"}), "hello"), (json!(null), "")] {
        let store = Store::ready(&cluster, json!({"replicas": 1, "storage": storage}));
        store.signal("cache-0", "KILL");
        eventually("it leads again", || store.status()["lastFailover"]["reason"] == "PrimaryRestarted");
        assert_eq!(store.read("greeting"), kept);
    }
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
fn five_pods_lose_no_write_with_the_primary_and_a_replica_gone() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, example("durable"));
    assert_eq!(store.pod("cache-4")["metadata"]["labels"]["team"], "payments");
    let writer = Writer::start(&store);
    let gone = [store.primary(), store.replicas().remove(0)];
    gone.iter().for_each(|pod| store.signal(pod, "STOP"));

    assert_ne!(store.await_successor(&gone[0]), "cache-4", "its priority is 0");
    writer.await_progress();
    gone.iter().for_each(|pod| store.signal(pod, "KILL"));
    gone.iter().for_each(|pod| store.await_rejoined(pod));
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
    let fill = format!("tests/cluster/ctl on {} cp /dev/zero {filler}", store.host_of("cache-0"));
    assert!(try_run(&fill).unwrap_err().contains("No space"));

    store.await_successor("cache-0");
    writer.await_progress();
    assert_eq!(store.status()["lastFailover"]["reason"], "PrimaryFaulty");
    eventually("the status names the fault", || {
        store.status()["members"][0]["problem"].to_string().contains("No space")
    });
    Writer::verify(&store, [writer]);
}

#[test]
fn clients_see_no_error_when_one_replica_of_two_dies() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({}));
    let writer = Writer::start(&store);
    store.signal("cache-1", "KILL");
    writer.await_progress();
    store.await_rejoined("cache-1");
    assert_eq!(Writer::verify(&store, [writer]), [""; 0]);
    assert_eq!(store.status()["epoch"], 1);
}
