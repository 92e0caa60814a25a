//! Changing a store while a client counts its writes.

use std::collections::BTreeSet;

use serde_json::json;

use crate::support::{Cluster, Store, Writer, eventually, example};

fn scale(store: &Store, replicas: usize) {
    store.kubectl(&format!("scale rstore cache --replicas {replicas}"));
    let pods = || store.get("pod ?")["items"].as_array().unwrap().len();
    eventually("the pods are as many as asked for", || pods() == replicas);
    store.await_condition("Ready", if replicas == 0 { "Stopped" } else { "Serving" });
}

#[test]
fn scaling_away_the_primarys_pod_switches_over_first() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({"replicas": 1}));
    let writer = Writer::start(&store);
    scale(&store, 3);
    store.request("switchover", "cache-2");
    assert_eq!(store.await_successor("cache-0"), "cache-2");
    scale(&store, 2);
    assert_eq!(store.status()["lastFailover"]["reason"], "ScaleDown");
    writer.await_progress();
    Writer::verify(&store, [writer]);
}

#[test]
fn volumes_grow_and_outlast_zero_pods_and_go_with_the_store_only_if_asked() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, example("scale"));
    let (writer, lives) = (Writer::start(&store), store.lives());
    let sizes = || store.kubectl("get pvc -o 'jsonpath={.items[*].spec.resources.requests.storage}'");
    store.patch(json!({"storage": {"size": "2Gi"}}));
    eventually("the claims have grown", || sizes() == "2Gi 2Gi 2Gi");
    assert_eq!((store.lives(), store.info("cache-1", "aof_enabled")), (lives, "1".into()));
    assert!(
        store.apply("cache", json!({"storage": {"size": "1500Mi"}})).unwrap_err().contains("can only grow")
    );

    scale(&store, 0);
    scale(&store, 3);
    writer.await_progress();
    Writer::verify(&store, [writer]);

    let (password, counter) = (store.secret("cache-auth", "password"), store.read("counter"));
    store.kubectl("delete rstore cache --cascade=foreground");
    assert_eq!(store.kubectl("get pods,services,secrets,statefulsets -o name"), "");
    store.put_secret("cache-auth", json!({"password": password}));
    store.apply("cache", json!({"storage": {"size": "2Gi", "whenDeleted": "Delete"}})).unwrap();
    store.await_ready();
    assert_eq!(store.read("counter"), counter);
    store.kubectl("delete rstore cache");
    eventually("the claims are gone", || sizes().is_empty());
}

#[test]
fn an_update_replaces_the_replicas_in_turn_and_the_primary_last() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({}));
    let (writer, before) = (Writer::start(&store), store.lives());
    let mut update = example("upgrade");
    update["image"] = json!(cluster.tag_image("upgraded"));
    store.patch(update.clone());
    store.kubectl("wait --for=condition=Progressing=false rstore/cache --timeout=5m");
    assert_eq!(store.kubectl("get pods -l team=shop -o name").lines().count(), 3);
    let now = store.lives();
    assert!(before.split(' ').filter(|word| word.len() > 8).all(|uid| !now.contains(uid)), "{now}");
    store.await_ready();
    assert_eq!(store.pod("cache-0")["spec"]["containers"][0]["image"], update["image"]);
    let replaced = store.events("ReplacingPod");
    let order: Vec<_> = replaced.iter().map(|event| &event["message"].as_str().unwrap()[..7]).collect();
    assert_eq!(order, ["cache-1", "cache-2", "cache-0"]);
    assert_eq!(
        (&store.status()["epoch"], &store.status()["lastFailover"]["reason"]),
        (&json!(2), &json!("Update"))
    );
    assert_eq!(
        ["cache-0", "cache-1", "cache-2"]
            .map(|pod| store.host_of(pod))
            .into_iter()
            .collect::<BTreeSet<_>>()
            .len(),
        3
    );
    writer.await_progress();
    Writer::verify(&store, [writer]);
}

#[test]
fn an_image_that_is_missing_stops_the_update_at_one_replica_until_it_is_corrected() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({}));
    let writer = Writer::start(&store);
    store.apply("cache", json!({"image": "localhost/missing:1"})).unwrap();
    eventually("the bad image is named", || {
        store.await_condition("Degraded", "PodsNotReady").contains("Image")
    });
    writer.await_progress();

    store.apply("cache", json!({})).unwrap();
    store.await_rejoined("cache-1");
    assert_eq!(store.status()["epoch"], 1);
    Writer::verify(&store, [writer]);
}

#[test]
fn config_is_applied_live_and_what_is_wrong_in_it_is_named() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, example("config"));
    let (writer, lives) = (Writer::start(&store), store.lives());
    let await_value = |name: &str, value: &str| {
        for pod in ["cache-0", "cache-1", "cache-2"] {
            let get = || store.ask(&store.ip_of(pod), &format!("config get {name}"));
            eventually(&format!("{pod} has {name} {value}"), || get() == format!("{name}\n{value}"));
        }
    };
    await_value("maxmemory", "483183821");
    await_value("io-threads", "2");
    let refusal = store.redis(&store.service("cache"), "config set maxmemory-policy noeviction").unwrap_err();
    assert!(refusal.contains("the operator sets it"), "{refusal}");

    let wrong =
        json!({"timeout": "soon", "replicaof": "a 1", "no-such": 1, "logfile": "x", "save": "1 1\nport 1"});
    store.patch(json!({"config": wrong}));
    store.patch(json!({"config": {"maxmemory": "100mb", "maxmemory-policy": null, "rdbcompression": false}}));
    await_value("maxmemory", "104857600");
    await_value("maxmemory-policy", "noeviction");
    await_value("rdbcompression", "no");
    let message = store.await_condition("Degraded", "SpecNotApplied");
    for name in wrong.as_object().unwrap().keys() {
        assert!(message.contains(&format!("spec.config.{name}:")), "{name} is not in: {message}");
    }
    store.await_ready();
    assert_eq!(store.lives(), lives);
    assert_eq!(Writer::verify(&store, [writer]), [""; 0]);
}
