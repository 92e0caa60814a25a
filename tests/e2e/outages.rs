//! Something other than the primary fails.

use serde_json::json;

use crate::support::{Cluster, Store, Writer, ctl, eventually, leader};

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
fn clients_see_no_error_when_one_replica_of_two_dies() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({}));
    let writer = Writer::start(&store);
    store.signal("cache-1", "KILL");
    writer.await_progress();
    store.await_rejoined("cache-1");
    assert_eq!(Writer::verify(&store, [writer]), [""; 0]);
    assert_eq!(store.status()["epoch"], 1);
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
