//! Installing and upgrading.

use serde_json::json;

use crate::support::{Cluster, Store, eventually, get, kubectl, run, try_run};

const CRD: &str = "crd replicatedstores.standfast.dev";

fn may(account: &str, what: &str) -> bool {
    try_run(&format!("kubectl auth can-i --as system:serviceaccount:{account} {what}")).is_ok()
}

#[test]
fn the_chart_checks_its_values_and_asks_for_few_rights() {
    let _cluster = Cluster::shared();
    for (setting, named) in [("replicas=many", "replicas"), ("watchNamespaces=a", "watchNamespaces")] {
        assert!(
            try_run(&format!("helm template charts/standfast --set {setting}")).unwrap_err().contains(named)
        );
    }
    assert!(may("default:standfast", "patch pods -A"));
    for what in [
        "list secrets",
        "create pods",
        "create pods --subresource exec",
        "delete statefulsets",
        "update rstore",
    ] {
        assert!(!may("default:standfast", what), "it may {what}");
    }
}

#[test]
fn an_install_for_one_namespace_has_no_rights_elsewhere() {
    let cluster = Cluster::exclusive();
    cluster.stop_operator();
    let (inside, outside) = (Store::planned(&cluster), Store::planned(&cluster));
    let namespace = &inside.namespace;
    run(&format!(
        "helm install team charts/standfast -n {namespace} --set watchNamespace={namespace},replicas=1"
    ));
    outside.apply("cache", json!({})).unwrap();
    inside.apply("cache", json!({})).unwrap();
    inside.await_ready();
    inside.write("greeting", "hello");

    assert!(outside.status().is_null());
    let account = format!("{namespace}:team-standfast");
    assert!(may(&account, &format!("list pods -n {namespace}")));
    assert!(!may(&account, &format!("list pods -n {}", outside.namespace)));
    run(&format!("helm uninstall team -n {namespace} --wait"));
    assert!(!get(CRD).is_null());
}

#[test]
fn an_upgrade_renews_the_crd_and_restarts_no_data_pod() {
    let cluster = Cluster::exclusive();
    let store = Store::ready(&cluster, json!({}));
    let pods = || store.kubectl("get pods -o 'jsonpath={.items[*].metadata.uid}'");
    let pods_before = pods();
    let template = || store.get("statefulset cache")["spec"]["template"].take();
    let template_before = template();
    let use_field = || store.apply("cache", json!({"resources": {}}));

    // A release from before the field existed.
    run("old=$(mktemp -d) && cp -r charts/standfast/. $old && \
         sed -i 's/^              resources:/              formerly:/' $old/files/*.yaml && \
         helm upgrade standfast $old --force-conflicts && rm -r $old");
    let dry_run = format!(
        r#"kubectl -n {} patch rstore cache --type merge --dry-run=server -p '{{"spec": {{"resources": {{}}}}}}' 2>&1"#,
        store.namespace
    );
    eventually("the field is unknown", || run(&dry_run).contains("unknown field"));

    cluster.tag_image("next");
    run("helm upgrade standfast charts/standfast --set image.tag=next --wait");
    eventually("the field is known", || !run(&dry_run).contains("unknown field"));
    use_field().unwrap();
    eventually("only the new operator runs", || {
        kubectl("get pods -l app.kubernetes.io/name=standfast -o name").lines().count() == 2
    });
    store.kubectl("delete pdb cache");
    eventually("the new operator has been at work", || !store.get("pdb cache").is_null());
    store.await_ready();
    assert_eq!((pods(), template()), (pods_before, template_before));

    kubectl("apply -f crds/");
    assert_eq!(store.read("greeting"), "hello");
}
