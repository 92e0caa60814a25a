//! Where each pod gets its data from.

use serde_json::json;

use crate::support::{Background, Cluster, Store, Writer, eventually, example, peer, run, try_run};

/// The control host, as pods reach it.
const OUTSIDE: &str = "10.240.0.10";

/// `wanted` has each pod's upstream, or `-`.
#[track_caller]
fn await_tree(store: &Store, wanted: &str) {
    eventually(&format!("the upstreams are {wanted}"), || {
        let upstream = |member: &serde_json::Value| match member["upstream"].as_str() {
            Some(host) if member["link"] == "InSync" => host.chars().nth("cache-".len()).unwrap(),
            _ => '-',
        };
        store.status()["members"].as_array().unwrap().iter().map(upstream).collect::<String>() == wanted
    });
}

#[test]
fn a_chain_mends_itself_and_keeps_acknowledged_writes() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, example("chain"));
    await_tree(&store, "-011");
    // Two of the three voters must acknowledge, so each write needs one that is not attached to the primary.
    let writer = Writer::start(&store);
    assert_eq!(
        (store.info("cache-0", "connected_slaves"), store.info("cache-1", "connected_slaves")),
        ("1".into(), "2".into())
    );

    store.signal("cache-1", "STOP");
    await_tree(&store, "--00");
    writer.await_progress();
    store.signal("cache-1", "CONT");
    await_tree(&store, "-011");
    store.await_ready();

    store.signal("cache-0", "KILL");
    assert_ne!(store.await_successor("cache-0"), "cache-3");
    writer.await_progress();
    store.await_rejoined("cache-0");
    Writer::verify(&store, [writer]);
}

#[test]
fn a_store_copies_an_outside_server_through_a_failover_and_cuts_over() {
    let cluster = Cluster::shared();
    for (server, port) in [("redis-8.2", 7001), ("valkey-9.1", 7002)] {
        let flags = format!("--port {port} --requirepass old --save \"\" --repl-diskless-sync-delay 0");
        let _source = Background::start(&format!("exec {} {flags}", peer(server)));
        let source = format!("redis-cli -e --no-auth-warning -a old -h {OUTSIDE} -p {port}");
        eventually("the source answers", || try_run(&format!("{source} set greeting hello")).is_ok());

        let (store, mut spec) = (Store::planned(&cluster), example("migration"));
        spec["replication"]["source"]["host"] = json!(OUTSIDE);
        spec["replication"]["source"]["port"] = json!(port);
        store.put_secret("old-redis", json!({"password": "wrong"}));
        store.apply("cache", spec.clone()).unwrap();
        eventually("the cause is shown", || {
            store.await_condition("Ready", "SourceNotCopied").contains("WRONGPASS")
        });
        store.put_secret("old-redis", json!({"password": "old"}));
        store.await_condition("Ready", "Importing");
        assert_eq!(store.read("greeting"), "hello");
        assert!(store.redis(&store.service("cache"), "set a b").unwrap_err().contains("READONLY"));

        let mut writer = Writer::start_with("control", &source);
        store.signal("cache-0", "KILL");
        store.await_successor("cache-0");
        writer.await_progress();
        writer.halt();
        eventually("the lag is shown", || {
            store.status()["source"] == json!({"link": "InSync", "lagBytes": 0})
        });
        store.await_condition("Ready", "Importing");
        let last = run(&format!("{source} -n 3 set elsewhere 1 && {source} -r 100 incr counter"));

        store.patch(json!({"replication": {"source": null}}));
        store.await_ready();
        assert_eq!(store.read("counter"), last.lines().last().unwrap());
        Writer::verify(&store, [writer, Writer::start(&store)]);
        eventually("replicas have it too", || {
            store.ask(&store.service("cache-ro"), "-n 3 get elsewhere") == "1"
        });
        assert!(store.apply("cache", spec).unwrap_err().contains("would replace the store's data"));
    }
}
