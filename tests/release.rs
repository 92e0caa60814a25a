//! What a release promises to the next: one version number, and that its stores open unchanged.

use std::fs::{read_dir, read_to_string};
use std::path::Path;

use serde_json::{Value, json};
use standfast::api::ReplicatedStore;
use standfast::resources::{PodInputs, check_pod_templates, network_policy, stateful_set};

const FIXTURES: &str = "tests/fixtures";
const VERSION: &str = env!("CARGO_PKG_VERSION");

fn yaml(path: impl AsRef<Path>) -> Value {
    serde_saphyr::from_str(&read_to_string(path).unwrap()).unwrap()
}

/// As the API server of an earlier release holds them. A later release adds a folder, and edits none.
fn stored() -> impl Iterator<Item = (ReplicatedStore, Value)> {
    assert!(Path::new(FIXTURES).join(VERSION).exists(), "{FIXTURES} has no folder for this release");
    let releases = read_dir(FIXTURES).unwrap().map(|entry| entry.unwrap().path());
    releases
        .flat_map(|release| ["full.yaml", "plain.yaml"].map(|name| yaml(release.join(name))))
        .map(|fixture| (serde_json::from_value(fixture["store"].clone()).unwrap(), fixture))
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
        check_pod_templates(&store).unwrap();
        network_policy(&store, "default").unwrap();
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
