//! What the chart renders.

use std::process::Command;

use k8s_openapi::api::apps::v1::Deployment;
use k8s_openapi::api::rbac::v1::RoleBinding;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use serde::Deserialize;
use serde_json::Value;

use crate::rig::process::{output, tool};

const CHART: &str = "charts/standfast";
const ALL_ON: &str = "--set=monitoring.podMonitor=true,monitoring.alerts=true,monitoring.dashboard=true";

fn objects(helm: &mut Command) -> Vec<Value> {
    let yaml = String::from_utf8(output(helm)).unwrap();
    yaml.split("---\n# Source").skip(1).map(|it| serde_saphyr::from_str(&format!("#{it}")).unwrap()).collect()
}

fn find<K: k8s_openapi::Resource + for<'a> Deserialize<'a>>(objects: &[Value]) -> K {
    K::deserialize(objects.iter().find(|it| it["kind"] == K::KIND).unwrap()).unwrap()
}

#[test]
fn the_package_renders_the_same_as_the_folder() {
    let folder = tempfile::tempdir().unwrap();
    output(tool("helm").args(["package", CHART, "--destination"]).arg(folder.path()));
    let package = folder.path().join(concat!("standfast-", env!("CARGO_PKG_VERSION"), ".tgz"));
    let rendered = objects(tool("helm").args(["template", ALL_ON]).arg(package));
    assert!(rendered.iter().any(|it| it["kind"] == "CustomResourceDefinition"));
    assert_eq!(rendered, objects(tool("helm").args(["template", ALL_ON, CHART])));
}

#[test]
fn names_that_look_like_numbers_stay_text_and_the_longest_fits() {
    for name in ["123", "true", &"a".repeat(53)] {
        let watched = format!("--set-string=watchNamespace={name}");
        let objects = objects(tool("helm").args(["template", name, CHART, "-n", name, ALL_ON, &watched]));
        for object in &objects {
            let metadata = ObjectMeta::deserialize(&object["metadata"]).unwrap();
            assert!(metadata.labels.iter().flatten().all(|(_, value)| value.len() <= 63), "{metadata:?}");
        }
        assert_eq!(find::<RoleBinding>(&objects).subjects.unwrap()[0].namespace.as_deref(), Some(name));
        assert!(find::<Deployment>(&objects).metadata.name.unwrap().len() <= 63);
    }
}

#[test]
fn pod_labels_cannot_detach_the_pods_from_their_deployment() {
    let labels = r#"--set-json=podLabels={"app.kubernetes.io/name": "other", "team": "7"}"#;
    let deployment: Deployment = find(&objects(tool("helm").args(["template", CHART, labels])));
    let labels = deployment.spec.unwrap().template.metadata.unwrap().labels.unwrap();
    assert_eq!([&labels["app.kubernetes.io/name"], &labels["team"]], ["standfast", "7"]);
}
