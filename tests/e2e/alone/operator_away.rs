//! What nodes do while no operator runs, and what it finds on its return.

use serde_json::json;
use standfast_wire::control::{CONTROL_PORT, Caller, Epoch, Hello, Instruction, Order, Request, StoreId};

use crate::support::{Cluster, Store, Writer, ctl, eventually, try_run_with};

#[test]
fn a_primary_that_restarts_empty_while_the_operator_is_away_wipes_nothing() {
    let cluster = Cluster::exclusive();
    let store = Store::ready(&cluster, json!({}));
    let replicas = ["cache-1", "cache-2"].map(|pod| store.ip_of(pod));
    let hold_the_data = || replicas.iter().all(|ip| store.ask(ip, "get greeting") == "hello");
    eventually("both replicas have the write", hold_the_data);
    cluster.stop_operator();
    store.signal("cache-0", "KILL");
    eventually("it has restarted", || {
        let container = &store.pod("cache-0")["status"]["containerStatuses"][0];
        container["restartCount"] == 1 && container["started"] == true
    });

    store.ask(&store.ip_of("cache-0"), "info server");
    assert!(store.redis(&store.ip_of("cache-0"), "set a b").is_err());
    assert!(store.redis(&store.service("cache"), "set a b").is_err());
    assert!(hold_the_data());

    cluster.start_operator();
    store.await_successor("cache-0");
    store.await_rejoined("cache-0");
}

#[test]
fn a_frozen_primary_that_wakes_to_a_new_operator_keeps_its_successors_writes() {
    let cluster = Cluster::exclusive();
    let store = Store::ready(&cluster, json!({}));
    store.signal("cache-0", "STOP");
    store.await_successor("cache-0");
    store.write("later", "kept");

    cluster.stop_operator();
    store.signal("cache-0", "CONT");
    assert!(store.redis(&store.ip_of("cache-0"), "set later lost").is_err());
    cluster.start_operator();
    store.await_rejoined("cache-0");
    assert_eq!(store.read("later"), "kept");
    assert_eq!(store.ask(&store.ip_of("cache-0"), "get later"), "kept");
}

#[test]
fn a_pod_labelled_primary_by_hand_takes_no_write_and_is_put_right() {
    let cluster = Cluster::exclusive();
    let store = Store::ready(&cluster, json!({}));
    cluster.stop_operator();
    store.kubectl("label pod cache-1 --overwrite standfast.dev/role=primary standfast.dev/epoch=1");
    eventually("the Service lists both", || store.endpoints("cache") == ["cache-0", "cache-1"]);

    let impostor = store.ip_of("cache-1");
    assert!(store.redis(&impostor, "set a b").unwrap_err().contains("READONLY"));
    assert!(store.redis(&impostor, "-p 6380 ping").is_err());
    assert!(store.redis(&impostor, "replicaof no one").is_err());

    cluster.start_operator();
    eventually("the label is put right", || {
        store.role_label("cache-1") == "replica" && store.endpoints("cache") == ["cache-0"]
    });
    assert_eq!(store.status()["epoch"], 1);
}

#[test]
fn clients_see_no_error_while_the_operator_or_the_api_server_is_stopped() {
    let cluster = Cluster::exclusive();
    let store = Store::ready(&cluster, json!({}));
    let writer = Writer::start(&store);
    // Each round is half a second of writes at least, so this outlasts every lease and `downAfter`.
    let keep_writing = || (0..5).for_each(|_| writer.await_progress());

    ctl("signal apiserver STOP");
    keep_writing();
    ctl("signal apiserver CONT");
    cluster.stop_operator();
    keep_writing();
    assert_eq!(Writer::verify(&store, [writer]), [""; 0]);
    assert_eq!(store.status()["epoch"], 1);
}

#[test]
fn pods_that_start_unable_to_reach_each_other_acknowledge_nothing() {
    let cluster = Cluster::exclusive();
    let store = Store::planned(&cluster);
    // The operator makes the pods, but is gone before they can start.
    let gated = json!({"podTemplate": {"spec": {"schedulingGates": [{"name": "example.com/wait"}]}}});
    store.apply("cache", gated).unwrap();
    let pods = ["cache-0", "cache-1", "cache-2"];
    eventually("the pods exist", || pods.iter().all(|pod| !store.pod(pod).is_null()));
    cluster.stop_operator();
    store.kubectl(&format!(
        r#"patch pod {} --type merge -p '{{"spec": {{"schedulingGates": null}}}}'"#,
        pods.join(" ")
    ));
    eventually("they run", || pods.iter().all(|pod| store.pod(pod)["status"]["phase"] == "Running"));
    let ips = pods.map(|pod| store.ip_of(pod));
    store.block(&format!("ip saddr {{ {0} }} ip daddr {{ {0} }}", ips.join(", ")));

    cluster.start_operator();
    store.await_condition("Ready", "TooFewReplicas");
    for ip in &ips {
        assert!(store.redis(ip, "set a b").is_err());
    }
    store.unblock();
    store.await_ready();
    store.write("greeting", "hello");
}

#[test]
fn a_primary_resumes_by_itself_when_the_operator_dies_during_a_hold() {
    let cluster = Cluster::exclusive();
    let store = Store::ready(&cluster, json!({}));
    cluster.stop_operator();

    // The real operator's hold is too short to be caught, so the test gives that order itself, and hangs up.
    let id = StoreId(store.get("rstore cache")["metadata"]["uid"].as_str().unwrap().into());
    let hello =
        Hello { store: id.clone(), token: store.secret("cache-control", "token"), caller: Caller::Operator };
    let hold = Order { store: id, epoch: Epoch(1), instruction: Instruction::HoldWrites { limit_ms: 2000 } };
    let converse = format!(
        r#"exec 3<>/dev/tcp/{}/{CONTROL_PORT}; cat >&3; timeout 60 grep -m 1 '"holdingWrites":true' <&3"#,
        store.ip_of("cache-0")
    );
    try_run_with(&converse, &format!("{}\n{}\n", json!(hello), json!(Request::Order(hold)))).unwrap();

    store.write("after", "hold");
    assert_eq!(store.info("cache-0", "role"), "master");
}
