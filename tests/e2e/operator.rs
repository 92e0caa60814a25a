//! The operator as a citizen of the cluster.

use serde_json::{Value, json};

use crate::support::{Cluster, Store, eventually, kubectl, leader, operator_pods, run};

#[test]
fn drift_is_repaired() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({}));
    let token = store.secret("cache-control", "token");
    let selector = || store.get("service cache")["spec"]["selector"].take();
    let selector_before = selector();

    store.kubectl("delete secret/cache-control service/cache-ro pdb/cache");
    store.kubectl(
        r#"patch service cache -p '{"spec": {"selector": {"standfast.dev/epoch": "99", "a": "b"}}}'"#,
    );
    store.kubectl(r#"patch service cache-pods -p '{"spec": {"publishNotReadyAddresses": false}}'"#);
    store.kubectl("scale statefulset cache --replicas 4");
    store.kubectl("label statefulset cache standfast.dev/store-");

    eventually("all is as it was", || {
        let set = store.get("statefulset cache");
        set["spec"]["replicas"] == 3
            && set["metadata"]["labels"]["standfast.dev/store"] == "cache"
            && selector() == selector_before
            && store.get("service cache-pods")["spec"]["publishNotReadyAddresses"] == true
            && store.endpoints("cache-ro") == ["cache-1", "cache-2"]
            && !store.get("pdb cache").is_null()
    });
    assert_eq!(store.secret("cache-control", "token"), token);
    assert_eq!(store.read("greeting"), "hello");
}

#[test]
fn a_pod_labelled_primary_by_hand_takes_no_write_and_is_put_right() {
    let cluster = Cluster::exclusive();
    let store = Store::ready(&cluster, json!({}));
    cluster.stop_operator();
    store.kubectl("label pod cache-1 --overwrite standfast.dev/role=primary standfast.dev/epoch=1");
    eventually("the Service lists both", || store.endpoints("cache") == ["cache-0", "cache-1"]);

    let impostor = store.ip_of("cache-1");
    assert!(store.redis(&impostor, "set a b").unwrap_err().contains("READONLY"));
    assert!(store.redis(&impostor, "-p 6380 ping").is_err());
    assert!(store.redis(&impostor, "replicaof no one").is_err());

    cluster.start_operator();
    eventually("the label is put right", || {
        store.role_label("cache-1") == "replica" && store.endpoints("cache") == ["cache-0"]
    });
    assert_eq!(store.status()["epoch"], 1);
}

#[test]
fn an_idle_store_causes_no_api_write() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({}));
    let writes = || {
        let filter =
            format!("select(.objectRef.namespace == \"{}\") | .verb + \" \" + .requestURI", store.namespace);
        run(&format!("jq -R 'fromjson? | {filter}' \"$(dirname \"$KUBECONFIG\")/log/audit\""))
    };
    let await_pings = |count: u64| {
        let offset = || store.info("cache-0", "master_repl_offset").parse::<u64>().unwrap();
        let until = offset() + count * "*1\r\n$4\r\nPING\r\n".len() as u64;
        eventually("the primary has pinged its replicas", || offset() >= until);
    };
    store.ask(&store.service("cache"), "config set repl-ping-replica-period 1");
    eventually("the status shows the last write", || {
        store.status()["members"]
            .as_array()
            .unwrap()
            .iter()
            .all(|it| it["offset"] != 0 && it["lagBytes"].as_u64() < Some(1))
    });
    await_pings(1);

    let before = writes();
    assert!(before.contains("replicatedstores/cache/status"), "the audit log shows the operator's writes");
    await_pings(7);
    assert_eq!(writes(), before);
}

#[test]
fn broken_stores_say_why_and_hold_up_no_other() {
    let cluster = Cluster::shared();
    let store = Store::planned(&cluster);
    store.kubectl("create service clusterip taken --tcp 80");
    let broken = [
        ("malformed", json!({"podTemplate": {"spec": {"containers": 7}}}), "spec.podTemplate"),
        ("taken", json!({}), "the Service taken exists and belongs to something else"),
        ("nowhere", json!({"podTemplate": {"spec": {"nodeSelector": {"no": "host"}}}}), "Unschedulable"),
    ];
    for (name, spec, _) in &broken {
        store.apply(name, spec.clone()).unwrap();
    }
    store.apply("cache", json!({})).unwrap();
    store.await_ready();
    store.signal("cache-0", "KILL");
    store.await_successor("cache-0");

    for (name, _, why) in broken {
        eventually(why, || store.get(&format!("rstore {name}"))["status"].to_string().contains(why));
    }
    assert_eq!(store.get("service taken")["spec"]["ports"][0]["port"], 80);
}

#[test]
fn the_other_pod_takes_over_from_a_leader_that_stops() {
    let cluster = Cluster::exclusive();
    let first = leader().unwrap();
    let hosts: Vec<Value> = operator_pods().iter().map(|pod| pod["spec"]["nodeName"].clone()).collect();
    assert_ne!(hosts[0], hosts[1]);
    for line in kubectl(&format!("logs {first}")).lines() {
        assert!(serde_json::from_str::<Value>(line).unwrap()["level"].is_string());
    }

    kubectl(&format!("delete pod {first}"));
    assert_ne!(leader().as_ref(), Some(&first), "it gives up the Lease as it stops");
    assert_eq!(Store::ready(&cluster, json!({"replicas": 1})).read("greeting"), "hello");
}
