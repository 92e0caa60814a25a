//! The user's Jobs.

use serde_json::{Value, json};

use crate::support::{Cluster, Store, Writer, eventually, example};

#[test]
fn hooks_get_sentinels_arguments_and_only_exit_code_1_is_tried_again() {
    let cluster = Cluster::shared();
    let image = cluster.image();
    let mut spec = example("hooks");
    // Given arguments that mean nothing to them, the node ends with 1 and the operator with 2.
    spec["failover"]["hooks"]["reconfigure"] = json!({"image": image, "command": ["standfast-node"]});
    spec["failover"]["hooks"]["notify"] = json!({"image": image, "command": ["standfast-operator"]});
    let store = Store::ready(&cluster, spec);
    let writer = Writer::start(&store);
    store.signal("cache-0", "KILL");
    let successor = store.await_successor("cache-0");
    writer.await_progress();

    let arguments = |job: &Value| job["spec"]["template"]["spec"]["containers"][0]["args"].clone();
    let await_job = |first: &str, is_done: &dyn Fn(&Value) -> bool| {
        let mut found = None;
        eventually(&format!("the hook for {first} has run"), || {
            let jobs = store.get("job ?")["items"].as_array().cloned().unwrap_or_default();
            found = jobs.into_iter().find(|job| arguments(job)[0] == first && is_done(&job["status"]));
            found.is_some()
        });
        found.unwrap()
    };
    let notice = await_job("ElectionStarted", &|status| {
        status["conditions"][0]["reason"] == "PodFailurePolicy" && status["failed"] == 1
    });
    assert!(arguments(&notice)[1].as_str().unwrap().starts_with("epoch 2 begins"));

    let job = await_job("cache", &|status| status["failed"].as_u64() >= Some(2));
    let host = |pod: &str| format!("{pod}.{}", store.service("cache-pods"));
    assert_eq!(
        arguments(&job),
        json!(["cache", "leader", "start", host("cache-0"), "6379", host(&successor), "6379"])
    );
    assert_eq!(
        [&job["spec"]["backoffLimit"], &job["spec"]["template"]["spec"]["activeDeadlineSeconds"]],
        [10, 60]
    );
    assert_eq!(store.endpoints("cache"), [successor]);
    Writer::verify(&store, [writer]);
}
