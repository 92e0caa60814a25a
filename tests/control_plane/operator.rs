//! What only a real API server can judge. Each test checks several things, since one takes seconds to start.

use k8s_openapi::api::apps::v1::StatefulSet;
use k8s_openapi::api::batch::v1::Job;
use k8s_openapi::api::core::v1::{PersistentVolumeClaim, Pod, Service};
use kube::api::{DeleteParams, ListParams, Patch, PatchParams, PostParams};
use kube::{Api, ResourceExt};
use serde_json::{Value, json};
use standfast::api::{EPOCH_LABEL, ROLE_LABEL, ReplicatedStore, STORE_LABEL};

use crate::rig::{ControlPlane, Fault, Fleet, Operator, eventually};

const OPERATOR: &str = env!("CARGO_BIN_EXE_standfast-operator");

fn store(name: &str, spec: Value) -> ReplicatedStore {
    ReplicatedStore::new(name, serde_json::from_value(spec).unwrap())
}

/// The Jobs of the hooks for the failover to epoch 2, `notify` first, once there are both.
async fn failover_jobs(jobs: &Api<Job>) -> Vec<Job> {
    let mut found = Vec::new();
    eventually("both hooks have a Job", async || {
        found = jobs.list(&ListParams::default()).await.unwrap().items;
        found.retain(|job| job.name_any().contains("-2-"));
        found.len() == 2
    })
    .await;
    found.sort_by_key(|job| job.name_any().contains("-reconfigure-"));
    found
}

#[tokio::test]
async fn the_longest_name_serves_and_a_new_operator_makes_up_for_a_missed_hook() {
    let plane = ControlPlane::start().await;
    let (stores, name) = (Api::default_namespaced(plane.client.clone()), "a".repeat(52));
    let announced = json!({"members": [{"ordinal": 0, "announce": {"host": "a\n"}}]});
    for (bad, field) in
        [(store(&"a".repeat(53), json!({})), "metadata.name"), (store("a", announced), "host")]
    {
        let refusal = stores.create(&PostParams::default(), &bad).await.unwrap_err().to_string();
        assert!(refusal.contains(field), "{refusal}");
    }

    let (operator, mut fleet) = (Operator::start(OPERATOR, &plane), Fleet::new(&plane));
    let hooks = json!({"notify": {"image": "a"}, "reconfigure": {"image": "b"}});
    // No pause of a busy machine may pass for a failure.
    let failover = json!({"downAfter": "1h", "hooks": hooks});
    let spec = json!({"failover": failover, "storage": {"size": "1Gi"}, "expose": {"type": "LoadBalancer"}});
    fleet.add([store(&name, spec)]).await;
    fleet.fail_over(&name, Fault::Crash).await;
    let jobs = Api::default_namespaced(plane.client.clone());
    let before = failover_jobs(&jobs).await;

    // As if it had died between the two.
    drop(operator);
    jobs.delete(&before[1].name_any(), &DeleteParams::background()).await.unwrap();
    let _operator = Operator::start(OPERATOR, &plane);
    let after = failover_jobs(&jobs).await;
    let arguments = |job: &Job| json!(job)["spec"]["template"]["spec"]["containers"][0]["args"].take();
    assert_eq!(after[0].uid(), before[0].uid());
    assert_ne!(after[1].uid(), before[1].uid());
    assert_eq!(arguments(&after[1]), arguments(&before[1]));
    assert_eq!([&arguments(&after[0])[0], &arguments(&after[1])[0]], ["Promoted", &name]);
}

#[tokio::test]
async fn the_service_moves_while_the_old_lease_runs_out_and_follows_a_change_of_pick() {
    let plane = ControlPlane::start().await;
    let (_operator, mut fleet) = (Operator::start(OPERATOR, &plane), Fleet::new(&plane));
    fleet.add([store("cache", json!({"failover": {"downAfter": "1h"}}))]).await;
    let services = Api::<Service>::default_namespaced(plane.client.clone());
    let pods = Api::<Pod>::default_namespaced(plane.client.clone());
    let selects_only = async |name: &str| {
        let epoch = &services.get("cache").await.unwrap().spec.unwrap().selector.unwrap()[EPOCH_LABEL];
        let selected = pods.list(&ListParams::default().labels(&format!("{EPOCH_LABEL}={epoch}"))).await;
        selected.unwrap().iter().map(Pod::name_any).eq([name])
    };

    let nodes = fleet.nodes.get_mut("cache").unwrap();
    nodes.set_lease_stuck(true);
    nodes.kill(0).await;
    eventually("the Service selects the heir", async || selects_only("cache-1").await).await;
    assert_eq!(nodes.primary(), None);
    assert_eq!(pods.get("cache-1").await.unwrap().labels()[ROLE_LABEL], "replica");

    let barred = Patch::Merge(json!({"spec": {"members": [{"ordinal": 1, "priority": 0}]}}));
    let stores = Api::<ReplicatedStore>::default_namespaced(plane.client.clone());
    stores.patch("cache", &PatchParams::default(), &barred).await.unwrap();
    eventually("the Service selects the next heir", async || selects_only("cache-2").await).await;
    nodes.set_lease_stuck(false);
    eventually("the heir leads", async || nodes.primary().is_some_and(|(index, _)| index == 2)).await;
}

/// The first pod's claim, bound to a volume whose class does not let it grow.
async fn make_fixed_claim(claims: Api<PersistentVolumeClaim>) {
    let claim = json!({
        "metadata": {"name": "data-cache-0", "labels": {STORE_LABEL: "cache"}},
        "spec": {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "1Gi"}}},
    });
    claims.create(&PostParams::default(), &serde_json::from_value(claim).unwrap()).await.unwrap();
    let bound = Patch::Merge(json!({"status": {"phase": "Bound"}}));
    claims.patch_status("data-cache-0", &PatchParams::default(), &bound).await.unwrap();
}

#[tokio::test]
async fn objects_are_made_and_repaired_although_a_volume_cannot_grow() {
    let plane = ControlPlane::start().await;
    let stores = Api::default_namespaced(plane.client.clone());
    let services = Api::<Service>::default_namespaced(plane.client.clone());
    let sets = Api::<StatefulSet>::default_namespaced(plane.client.clone());
    make_fixed_claim(Api::default_namespaced(plane.client.clone())).await;
    let _operator = Operator::start(OPERATOR, &plane);
    let expose = json!({"type": "NodePort", "annotations": {"internal": "yes"}});
    let spec = json!({"storage": {"size": "1Gi"}, "expose": expose});
    stores.create(&PostParams::default(), &store("cache", spec)).await.unwrap();
    eventually("the store has a StatefulSet", async || sets.get("cache").await.is_ok()).await;

    let params = PatchParams::default();
    stores
        .patch("cache", &params, &Patch::Merge(json!({"spec": {"storage": {"size": "2Gi"}}})))
        .await
        .unwrap();
    eventually("the status names the claim", async || {
        json!(stores.get("cache").await.unwrap().status).to_string().contains("data-cache-0")
    })
    .await;
    stores.patch("cache", &params, &Patch::Merge(json!({"spec": {"replicas": 4}}))).await.unwrap();
    eventually("the new pod has a Service", async || services.get("cache-3").await.is_ok()).await;

    let unannotated = Patch::Merge(json!({"metadata": {"annotations": null}}));
    services.patch("cache-3", &params, &unannotated).await.unwrap();
    eventually("the annotation is back", async || {
        services.get("cache-3").await.unwrap().annotations().contains_key("internal")
    })
    .await;

    // Without the label it is in no watch, and its claim template still has the first size.
    sets.patch("cache", &params, &Patch::Merge(json!({"metadata": {"labels": null}}))).await.unwrap();
    eventually("the label is back", async || {
        sets.get("cache").await.unwrap().labels().contains_key(STORE_LABEL)
    })
    .await;
}
