//! Making a store and using it.

use serde_json::{Value, json};

use crate::support::{Cluster, Store, eventually, run, try_run};

#[test]
fn the_example_serves_writes_and_reads_and_shows_its_state() {
    let cluster = Cluster::shared();
    let store = Store::planned(&cluster);
    store.kubectl("apply -f examples/basic.yaml");
    store.kubectl("wait --for=condition=Ready rstore/cache --timeout=2m");
    let (primary, replicas) = (store.primary(), store.replicas());
    let dns_name = |pod: &str| format!("{pod}.{}", store.service("cache-pods"));

    store.write("greeting", "hello");
    eventually("a replica has the write", || {
        store.ask(&store.service("cache-ro"), "get greeting") == "hello"
    });
    assert!(store.redis(&store.service("cache-ro"), "set a b").unwrap_err().contains("READONLY"));
    assert!(
        try_run(&format!("redis-cli -e -h {} get greeting", store.service("cache")))
            .unwrap_err()
            .contains("NOAUTH")
    );
    assert_eq!(run(&format!("redis-cli -u {} get greeting", store.secret("cache-auth", "uri"))), "hello");
    assert_eq!(store.endpoints("cache"), [primary.as_str()]);
    eventually("both replicas serve reads", || store.endpoints("cache-ro") == replicas);

    let info = store.ask(&store.service("cache"), "info replication");
    for replica in &replicas {
        assert!(info.contains(&format!("ip={},port=6379,state=online", dns_name(replica))), "{info}");
        assert_eq!(store.info(replica, "master_host"), dns_name(&primary));
        assert_ne!(store.host_of(replica), store.host_of(&primary));
    }

    let table = store.kubectl("get rstore");
    let words: Vec<&str> = table.split_whitespace().collect();
    assert_eq!(words[..8], ["NAME", "PRIMARY", "READY", "REPLICAS", "MODE", "EPOCH", "STATUS", "AGE"]);
    assert_eq!(words[8..15], ["cache", &primary, "3", "3", "Sync", "1", "Serving"]);
    eventually("the status shows the write on every pod", || {
        let status = store.status();
        let members = status["members"].as_array().unwrap();
        let offset = &members.iter().find(|it| it["role"] == "Primary").unwrap()["offset"];
        let expected = |pod: &String| {
            json!({
                "name": pod, "role": "Replica", "announced": dns_name(pod), "upstream": dns_name(&primary),
                "link": "InSync", "offset": offset, "lagBytes": 0, "lagSeconds": 0,
            })
        };
        *offset != 0 && replicas.iter().all(|pod| members.contains(&expected(pod)))
    });
    let description = store.kubectl("describe rstore cache");
    assert!(description.contains(&format!("{primary} is the primary of epoch 1")), "{description}");

    store.kubectl("delete rstore cache");
    eventually("its objects are gone", || store.kubectl("get pods,sts,svc,pdb,secrets -o name").is_empty());
}

#[test]
fn a_bad_spec_is_refused_with_the_field_named() {
    let cluster = Cluster::shared();
    let store = Store::planned(&cluster);
    for (spec, field) in [
        (json!({"replicas": 0}), "spec.replicas"),
        (json!({"replicas": 16}), "spec.replicas"),
        (json!({"replica": 3}), "spec.replica"),
        (json!({"replication": {"mode": "Fast"}}), "spec.replication.mode"),
        (json!({"replication": {"acks": 3}}), "spec.replication.acks"),
        (json!({"replication": {"minAcks": 2}}), "spec.replication.minAcks"),
        (json!({"failover": {"downAfter": "soon"}}), "spec.failover.downAfter"),
        (json!({"failover": {"timeout": "10ms"}}), "spec.failover.timeout"),
        (json!({"failover": {"quorum": 3}}), "spec.failover.quorum"),
        (json!({"members": [{"ordinal": 1}, {"ordinal": 1}]}), "spec.members[1]"),
        (json!({"replicas": 1, "members": [{"ordinal": 0, "priority": 0}]}), "spec.members"),
        (json!({"members": [{"ordinal": 1, "replicaOf": 2}, {"ordinal": 2, "replicaOf": 1}]}), "cycle"),
        (json!({"members": [{"ordinal": 1, "announce": {"host": "a\nb"}}]}), "announce.host"),
        (json!({"storage": {"size": "big"}}), "spec.storage.size"),
        (json!({"resources": {"limits": {"memory": "1 GB"}}}), "spec.resources.limits.memory"),
    ] {
        let error = store.apply("cache", spec).unwrap_err();
        assert!(error.contains(field), "{field} is not named in: {error}");
    }
    assert!(store.apply("my.cache", json!({})).unwrap_err().contains("metadata.name"));
    store.kubectl("apply --dry-run=server -f examples/");

    store.apply("cache", Value::Null).unwrap();
    assert_eq!(store.get("rstore cache")["spec"]["replicas"], 3);
    assert!(store.apply("cache", json!({"storage": {"size": "1Gi"}})).unwrap_err().contains("spec.storage"));
}

#[test]
fn a_users_secret_sets_the_password() {
    let cluster = Cluster::shared();
    let store = Store::planned(&cluster);
    store.apply("cache", json!({"replicas": 2, "auth": {"secretName": "mine", "key": "word"}})).unwrap();
    assert!(store.await_condition("Degraded", "SpecNotApplied").contains("the Secret mine does not exist"));

    store.kubectl("create secret generic mine --from-literal word=sesame");
    store.await_ready();
    let write = format!("timeout 2 redis-cli -a sesame -h {} set a b", store.service("cache"));
    eventually("the password lets a client in", || try_run(&write).as_deref() == Ok("OK"));
    assert!(store.get("secret cache-auth").is_null());
}
