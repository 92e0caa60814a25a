//! Taking hosts out of service.

use serde_json::json;

use crate::support::{Cluster, Store, Writer, eventually, example, kubectl, try_run};

#[test]
fn a_cordon_moves_the_primary_and_a_second_drain_waits_for_the_first_pods_sync() {
    let cluster = Cluster::exclusive();
    // The label keeps the drains off the pods that other tests have left terminating.
    let mut spec = example("drain");
    spec["podTemplate"]["metadata"] = json!({"labels": {"drained": "yes"}});
    let store = Store::ready(&cluster, spec);
    let writer = Writer::start(&store);
    let drain = |host: &str, seconds: u8| {
        try_run(&format!(
            "kubectl drain {host} --pod-selector drained --delete-emptydir-data --timeout {seconds}s"
        ))
    };
    let first = store.host_of("cache-0");
    kubectl(&format!("cordon {first}"));
    let primary = store.await_successor("cache-0");
    assert_eq!(store.status()["lastFailover"]["reason"], "Cordoned");
    store.await_ready();

    // A full sync that does not start is one that does not end.
    store.patch(json!({"config": {"repl-diskless-sync-delay": 3600}}));
    eventually("the delay is in force", || {
        store.ask(&store.ip_of(&primary), "config get repl-diskless-sync-delay").ends_with("3600")
    });
    drain(&first, 100).unwrap();
    eventually("the new pod waits for its data", || {
        store.ask(&store.ip_of(&primary), "info replication").contains("wait_bgsave")
    });
    let second = store.host_of(&primary);
    assert!(drain(&second, 2).unwrap_err().contains("disruption budget"));

    store.patch(json!({"config": null}));
    drain(&second, 100).unwrap();
    store.await_ready();
    writer.await_progress();
    Writer::verify(&store, [writer]);
}
