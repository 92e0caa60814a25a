//! Clients outside the pod network, and those that expect a Sentinel.

use std::collections::BTreeSet;
use std::thread;

use serde_json::json;

use crate::support::{Background, Cluster, Store, Writer, eventually, example, run, try_run};

const CLIENTS: &str = "${STANDFAST_CLIENTS:-$HOME/.cache/standfast/clients}";

fn node_port(store: &Store, service: &str) -> u64 {
    store.get(&format!("service {service}"))["spec"]["ports"][0]["nodePort"].as_u64().expect("a node port")
}

#[test]
fn sentinel_clients_outside_find_the_primary_and_follow_a_switchover() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, example("expose"));
    let outside = |pod: &str| {
        format!("{} {}", store.pod(pod)["status"]["hostIP"].as_str().unwrap(), node_port(&store, pod))
    };
    let (host, port) = ("10.240.0.11", node_port(&store, "cache-sentinel"));
    let sentinel = format!("redis-cli -e --no-auth-warning -h {host} -p {port}");
    let named = || run(&format!("{sentinel} sentinel get-master-addr-by-name cache")).replace('\n', " ");
    eventually("the outside address is announced", || named() == outside("cache-0"));

    // Each counts until it has written to a second primary, and prints every count that was acknowledged.
    let programs = [
        format!("{CLIENTS}/python/bin/python tests/clients/python/use_sentinel.py"),
        "node tests/clients/javascript/use-sentinel.js".into(),
        format!("{CLIENTS}/go-redis sentinel"),
    ];
    let (password, token) = (store.secret("cache-auth", "password"), store.secret("cache-control", "token"));
    let heard = tempfile::NamedTempFile::new().unwrap();
    let _listener =
        Background::start(&format!("exec {sentinel} subscribe +switch-master >{}", heard.path().display()));
    let has_heard = |text: &str| std::fs::read_to_string(&heard).unwrap().contains(text);
    eventually("the listener has subscribed", || has_heard("subscribe"));
    let counts = thread::scope(|scope| {
        let clients = programs.each_ref().map(|it| {
            let line = format!("timeout 120 {it} {host} {port} {password}");
            scope.spawn(move || run(&line))
        });
        eventually("all are writing", || store.ask(&store.service("cache"), "scard writers") == "3");
        assert!(
            try_run(&format!("{sentinel} -a {password} sentinel failover cache"))
                .unwrap_err()
                .contains("NOPERM")
        );
        assert_eq!(run(&format!("{sentinel} -a {token} sentinel failover cache")), "OK");
        clients.map(|client| client.join().unwrap()).join("\n")
    });
    let primary = store.await_successor("cache-0");
    let message = format!("cache {} {}", outside("cache-0"), outside(&primary));
    eventually("the switch is published", || has_heard(&message));
    assert_eq!(store.status()["lastFailover"]["reason"], "Requested");
    let distinct: BTreeSet<u64> = counts.lines().map(|count| count.parse().unwrap()).collect();
    assert_eq!(distinct.len(), counts.lines().count(), "a count was acknowledged twice");
    assert!(distinct.last() <= Some(&store.read("counter").parse().unwrap()));

    store.patch(json!({"expose": null}));
    eventually("the outside Services are gone", || store.get("service cache-1").is_null());
}

#[test]
fn behind_nat_the_announced_addresses_show_everywhere_and_a_switchover_promotes_the_pod_named() {
    let cluster = Cluster::shared();
    let members = json!([{"ordinal": 2, "announce": {"host": "two.example", "port": 7002}}]);
    let store = Store::ready(&cluster, json!({"expose": {"type": "LoadBalancer"}, "members": members}));
    let writer = Writer::start(&store);
    // As a provider would.
    let status = r#"{"status": {"loadBalancer": {"ingress": [{"hostname": "one.example"}]}}}"#;
    store.kubectl(&format!("patch service cache-1 --subresource status --type merge -p '{status}'"));

    let (primary, sentinel) = (store.ip_of("cache-0"), store.service("cache-sentinel"));
    let pods = ["cache-0", "cache-1", "cache-2"].map(|pod| store.ip_of(pod));
    store.masquerade(&format!("ip saddr {{ {0} }} ip daddr {{ {0} }}", pods.join(", ")));
    store.ask(&primary, "client kill type replica");
    eventually("the replicas come through NAT", || {
        let links = store.ask(&primary, "client list type replica");
        links.lines().count() == 2 && !pods.iter().any(|ip| links.contains(&format!(" addr={ip}:")))
    });
    for (host, port) in [("one.example", 6379), ("two.example", 7002)] {
        eventually(&format!("{host} is announced"), || {
            store.ask(&primary, "info replication").contains(&format!("ip={host},port={port},state=online"))
                && store.ask(&primary, "role").contains(&format!("{host}\n{port}"))
                && store.status()["members"].to_string().contains(&format!("{host}:{port}"))
                && store
                    .ask(&sentinel, "-p 26379 sentinel replicas cache")
                    .contains(&format!("ip\n{host}\nport\n{port}"))
        });
    }
    store.request("switchover", "cache-2");
    assert_eq!(store.await_successor("cache-0"), "cache-2");
    let named = || store.ask(&sentinel, "-p 26379 sentinel get-master-addr-by-name mymaster");
    eventually("Sentinel clients are sent there", || named() == "two.example\n7002");
    writer.await_progress();
    Writer::verify(&store, [writer]);
}
