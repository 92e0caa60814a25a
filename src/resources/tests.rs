use k8s_openapi::api::apps::v1::StatefulSet;
use serde_json::{Value, json};

use super::*;
use crate::api::SpecError;

fn build(spec: Value) -> Result<StatefulSet, SpecError> {
    let store = ReplicatedStore::new("cache", serde_json::from_value(spec).unwrap());
    let inputs = PodInputs { default_image: "own", cluster_domain: "cluster.local" };
    stateful_set(&store, 3, &inputs, None)
}

#[test]
fn a_pod_template_merges_by_name_and_cannot_steer_traffic() {
    let set = json!(
        build(json!({"podTemplate": {
            "metadata": {"labels": {"team": "a", "standfast.dev/store": "other", "standfast.dev/role": "primary"}},
            "spec": {"containers": [{"name": "node", "env": [{"name": "A", "value": "1"}]}, {"name": "extra"}]},
        }}))
        .unwrap()
    );
    let template = &set["spec"]["template"];
    let labels = &template["metadata"]["labels"];
    assert_eq!([&labels["team"], &labels[STORE_LABEL]], ["a", "cache"]);
    assert_eq!(labels["standfast.dev/role"], Value::Null);
    let containers = &template["spec"]["containers"];
    assert_eq!([&containers[0]["image"], &containers[0]["env"][1]["name"]], ["own", "A"]);
    assert_eq!(containers[1]["name"], "extra");
}

#[test]
fn a_malformed_pod_template_is_named() {
    let error = build(json!({"podTemplate": {"spec": {"containers": 7}}})).unwrap_err();
    assert!(error.to_string().starts_with("spec.podTemplate"), "{error}");
}

#[test]
fn storage_takes_the_place_of_the_empty_dir() {
    let set = json!(build(json!({"storage": {"size": "1Gi"}})).unwrap());
    assert_eq!(set["spec"]["volumeClaimTemplates"][0]["spec"]["resources"]["requests"]["storage"], "1Gi");
    assert!(!set.to_string().contains("emptyDir"));
}

#[test]
fn live_settings_restart_no_pod() {
    let changed = json!({
        "replication": {"mode": "Async", "topology": "Chain"},
        "failover": {"downAfter": "9s"},
        "members": [{"ordinal": 1}],
        "config": {"maxmemory": "1gb", "io-threads": "2 --requirepass x"},
        "auth": {"usersSecretName": "users"},
        "expose": {"type": "NodePort"},
    });
    assert_eq!(build(changed).unwrap(), build(json!({})).unwrap());
}
