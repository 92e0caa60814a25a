//! The operator as a citizen of the cluster.

use serde_json::json;

use crate::support::{Cluster, Store, eventually, run};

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
            && !store.get("secret cache-control").is_null()
    });
    assert_eq!(store.secret("cache-control", "token"), token);
    assert_eq!(store.read("greeting"), "hello");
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
