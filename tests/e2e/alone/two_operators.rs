//! One of the operator's two pods fails.

use serde_json::{Value, json};

use crate::support::{Cluster, Store, Writer, ctl, eventually, kubectl, leader, operator_pods};

#[test]
fn the_other_pod_takes_over_from_a_leader_that_stops() {
    let cluster = Cluster::exclusive();
    let first = leader().unwrap();
    let hosts: Vec<Value> = operator_pods().iter().map(|pod| pod["spec"]["nodeName"].clone()).collect();
    assert_ne!(hosts[0], hosts[1]);
    for line in kubectl(&format!("logs {first}")).lines() {
        assert!(serde_json::from_str::<Value>(line).unwrap()["level"].is_string());
    }

    kubectl(&format!("delete pod {first}"));
    assert_ne!(leader().as_ref(), Some(&first), "it gives up the Lease as it stops");
    assert_eq!(Store::ready(&cluster, json!({"replicas": 1})).read("greeting"), "hello");
}

#[test]
fn an_operator_that_wakes_with_an_old_view_undoes_nothing() {
    let cluster = Cluster::exclusive();
    let store = Store::ready(&cluster, json!({}));
    let writer = Writer::start(&store);
    let sleeper = leader().unwrap();
    ctl(&format!("signal default/{sleeper} STOP"));
    store.signal("cache-0", "KILL");
    let successor = store.await_successor("cache-0");
    writer.await_progress();

    ctl(&format!("signal default/{sleeper} CONT"));
    store.await_rejoined("cache-0");
    eventually("the Service has stayed", || store.endpoints("cache") == [successor.as_str()]);
    assert_eq!((&store.status()["epoch"], store.events("Promoted").len()), (&json!(2), 2));
    Writer::verify(&store, [writer]);
}
