//! What only a real API server can judge.

use k8s_openapi::api::batch::v1::Job;
use kube::api::{DeleteParams, ListParams, PostParams};
use kube::{Api, ResourceExt};
use serde_json::{Value, json};
use standfast::api::ReplicatedStore;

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

/// One test, since an API server takes seconds to start.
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
