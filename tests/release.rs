//! What a release promises to the next: one version number, and that its stores open unchanged.

use std::fs::read_to_string;

use serde_json::{Value, json};
use standfast::api::ReplicatedStore;
use standfast::resources::{PodInputs, stateful_set};

const VERSION: &str = env!("CARGO_PKG_VERSION");

fn yaml(path: &str) -> Value {
    serde_saphyr::from_str(&read_to_string(path).unwrap()).unwrap()
}

/// As the API server of an earlier release holds them. A later release adds a folder, and edits none.
fn stored() -> impl Iterator<Item = (ReplicatedStore, Value)> {
    ["full", "plain"].into_iter().map(|name| {
        let fixture = yaml(&format!("tests/fixtures/0.1.0/{name}.yaml"));
        (serde_json::from_value(fixture["store"].clone()).unwrap(), fixture)
    })
}

/// Whether `new` has all that `old` has. A later release may add fields.
fn assert_keeps(new: &Value, old: &Value, path: &str) {
    match old {
        Value::Object(fields) => {
            fields.iter().for_each(|(name, old)| assert_keeps(&new[name], old, &format!("{path}.{name}")));
        }
        Value::Array(items) => {
            items
                .iter()
                .enumerate()
                .for_each(|(at, old)| assert_keeps(&new[at], old, &format!("{path}[{at}]")));
        }
        _ => assert_eq!(new, old, "{path}"),
    }
}

#[test]
fn one_version_serves_the_crates_the_image_and_the_chart() {
    for manifest in ["Cargo.toml", "node/Cargo.toml", "node/wire/Cargo.toml"] {
        assert!(read_to_string(manifest).unwrap().contains("\nversion.workspace = true\n"), "{manifest}");
    }
    // The Makefile and the chart both tag the image with appVersion.
    let chart = yaml("charts/standfast/Chart.yaml");
    assert_eq!([&chart["version"], &chart["appVersion"]], [VERSION, VERSION]);
    assert_eq!(yaml("charts/standfast/values.yaml")["image"]["tag"], "");
    for page in ["README.md", "docs/getting-started.md"] {
        for tag in read_to_string(page).unwrap().split("/standfast:").skip(1) {
            assert_eq!(tag.split_whitespace().next(), Some(VERSION), "the image in {page}");
        }
    }
}

#[test]
fn a_stored_resource_is_read_whole_with_its_record() {
    for (store, fixture) in stored() {
        assert_keeps(&json!(store), &fixture["store"], "store");
        assert_keeps(&json!(store.record().unwrap()), &fixture["store"]["status"]["record"], "record");
        store.spec.policy().unwrap();
    }
}

#[test]
fn a_new_operator_restarts_no_pod_of_a_stored_resource() {
    for (store, fixture) in stored() {
        let inputs =
            PodInputs { default_image: store.default_image("newer"), cluster_domain: "cluster.local" };
        let set = stateful_set(&store, store.spec.replicas, &inputs, None).unwrap();
        assert_eq!(json!(set.spec), fixture["statefulSetSpec"]);
    }
}
