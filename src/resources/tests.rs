use std::sync::Arc;

use k8s_openapi::api::apps::v1::StatefulSet;
use k8s_openapi::jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use standfast_wire::control::{Address, Endpoint, LineReader, Settings, write_line};

use super::*;
use crate::api::{LastFailover, SpecError};
use crate::decide::{Contact, Member, Ordinal, View};

const AWKWARD: &str = "a\"\r\nrequirepass 'b' $(POD_NAME) \\";

fn store(name: &str, spec: Value) -> ReplicatedStore {
    serde_json::from_value(
        json!({"metadata": {"name": name, "namespace": "shop", "uid": name}, "spec": spec}),
    )
    .unwrap()
}

fn hooked(name: &str) -> ReplicatedStore {
    store(name, json!({"failover": {"hooks": {"notify": {"image": "a"}, "reconfigure": {"image": "b"}}}}))
}

/// Those of a store with one pod.
fn settings(store: &ReplicatedStore) -> Option<Settings> {
    let address = Address { host: "cache-0".into(), ip: None, port: 1, control_port: 2 };
    let view = View {
        policy: store.spec.policy().unwrap(),
        record: store.record().unwrap(),
        members: [(Ordinal(0), Member { address, pod: None, contact: Contact::Unknown })].into(),
        switchover: None,
        force: None,
        leader: true,
    };
    let (pods, announced) = ([(Ordinal(0), Arc::default())].into(), |it| store.pod_endpoint(it, "local"));
    Briefing::new(store, &view, Arc::default(), &pods, announced).settings().remove(&Ordinal(0))
}

fn build(spec: Value) -> Result<StatefulSet, SpecError> {
    let store = store("cache", spec);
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
fn an_unknown_field_in_a_pod_template_is_named() {
    let check = |spec| check_pod_templates(&store("cache", spec)).map_err(|error| error.to_string());
    let container = json!({"name": "node", "args": [], "resources": {"limits": {"cpu": 1}}});
    let sound = json!({"metadata": {"creationTimestamp": null}, "spec": {"containers": [container]}});
    assert_eq!(check(json!({"podTemplate": sound})), Ok(()));
    let misplaced = json!({"podTemplate": {"nodeSelector": {"disk": "fast"}}});
    assert!(check(misplaced).unwrap_err().starts_with("spec.podTemplate.nodeSelector is not"));
    let hook = json!({"image": "a", "podTemplate": {"spec": {"containers": [{"name": "hook", "envs": []}]}}});
    let error = check(json!({"failover": {"hooks": {"reconfigure": hook}}})).unwrap_err();
    assert!(
        error.starts_with("spec.failover.hooks.reconfigure.podTemplate.spec.containers[0].envs "),
        "{error}"
    );
}

#[test]
fn a_mistyped_selector_does_not_let_in_every_pod() {
    let policy = |selector: Value| {
        let store = store("cache", json!({"networkPolicy": {"clients": [{"podSelector": selector}]}}));
        network_policy(&store, "default").map_err(|error| error.to_string())
    };
    assert!(policy(json!({"matchLabels": {"app": "shop"}})).unwrap().is_some());
    let error = policy(json!({"app": "shop"})).unwrap_err();
    assert!(error.starts_with("spec.networkPolicy.clients[0].podSelector.app "), "{error}");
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

#[test]
fn sizes_may_be_plain_numbers_beyond_32_bits() {
    let spec = json!({"storage": {"size": 1_u64 << 33}, "resources": {"limits": {"memory": 1_u64 << 32}}});
    let set = &json!(build(spec).unwrap())["spec"];
    assert_eq!(set["volumeClaimTemplates"][0]["spec"]["resources"]["requests"]["storage"], "8589934592");
    assert_eq!(set["template"]["spec"]["containers"][0]["resources"]["limits"]["memory"], "4294967296");
}

#[tokio::test]
async fn a_directive_reaches_the_node_as_text_and_stays_off_its_command_line() {
    let spec = json!({"config": {AWKWARD: AWKWARD, "databases": "4\n"}});
    let mut line = Vec::new();
    write_line(&mut line, &settings(&store("cache", spec.clone()))).await.unwrap();
    let received: Settings = LineReader::new(&line[..]).read().await.unwrap();
    assert_eq!(json!(received.config), json!({AWKWARD.to_lowercase(): AWKWARD, "databases": "4\n"}));
    assert_eq!(build(spec).unwrap(), build(json!({})).unwrap());
}

#[test]
fn settings_that_would_break_the_link_are_named_and_not_sent() {
    let store = store("cache", json!({"config": {"x".repeat(600_000): 1}}));
    assert!(settings(&store).is_none());
    let error = check_settings(&store, &Logins::default()).unwrap_err();
    assert!(error.to_string().starts_with("spec.config"), "{error}");
}

#[test]
fn a_password_is_escaped_in_the_uri() {
    let secret = auth_secret(&store("cache", json!({})), b"a\n\"@:/", "local").data.unwrap();
    assert_eq!(secret["password"].0, b"a\n\"@:/");
    assert_eq!(secret["uri"].0, b"redis://default:a%0A%22%40%3A%2F@cache.shop.svc.local:6379");
}

#[test]
fn a_message_is_one_argument_of_a_hook_and_is_not_expanded() {
    let job = json!(notify_job(&hooked("cache"), "2", "Promoted", AWKWARD).unwrap().unwrap());
    let arguments = &job["spec"]["template"]["spec"]["containers"][0]["args"];
    assert_eq!(*arguments, json!(["Promoted", AWKWARD.replace("$(", "$$(")]));
}

#[test]
fn reconfigure_gets_the_arguments_of_sentinels_script() {
    let [old, new] = [("old", 1), ("new", 2)].map(|(host, port)| Endpoint { host: host.into(), port });
    let job = json!(reconfigure_job(&hooked("cache"), "2", &old, &new).unwrap().unwrap());
    let arguments = &job["spec"]["template"]["spec"]["containers"][0]["args"];
    assert_eq!(*arguments, json!(["cache", "leader", "start", "old", "1", "new", "2"]));
}

#[test]
fn each_store_and_epoch_has_one_job_name_that_fits_in_a_label() {
    let name = |last: char, epoch: u64| {
        let (store, at) =
            (hooked(&format!("{}{last}", "a".repeat(51))), Endpoint { host: "a".into(), port: 1 });
        reconfigure_job(&store, &epoch.to_string(), &at, &at).unwrap().unwrap().name_any()
    };
    assert_eq!([name('a', 2).len(), name('a', u64::MAX).len()], [63, 63]);
    assert_eq!(name('a', 2), name('a', 2));
    assert_ne!(name('a', 2), name('a', 3));
    assert_ne!(name('a', 2), name('b', 2));
}

#[test]
fn a_hook_is_no_longer_due_by_the_time_that_its_job_may_be_gone() {
    let time = Timestamp::UNIX_EPOCH;
    let failover = json!({"from": "a", "to": "b", "reason": "Requested", "time": time, "duration": "1s"});
    let failover: LastFailover = serde_json::from_value(failover).unwrap();
    let job = notify_job(&hooked("cache"), "2", "", "").unwrap().unwrap();
    let kept = job.spec.unwrap().ttl_seconds_after_finished.unwrap();
    let is_due = |age: i32| is_hook_due(&failover, time + SignedDuration::from_secs(age.into()));
    assert_eq!([-60, 0, 600, kept - 600, kept].map(is_due), [true, true, true, false, false]);
}
