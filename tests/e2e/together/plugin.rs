//! `kubectl standfast`, as kubectl finds it on the path.

use std::path::Path;

use serde_json::json;

use crate::support::{Cluster, Store, Writer, eventually, example, run, try_run_with};

/// The start of a command line that can find the plugin.
fn with_plugin() -> String {
    let folder = Path::new(env!("CARGO_BIN_EXE_kubectl-standfast")).parent().unwrap();
    format!("env PATH={}:$PATH timeout 120", folder.display())
}

fn line(store: &Store, arguments: &str) -> String {
    format!("{} kubectl standfast {arguments} -n {}", with_plugin(), store.namespace)
}

fn plugin(store: &Store, arguments: &str, answer: &str) -> Result<String, String> {
    try_run_with(&line(store, arguments), answer)
}

#[test]
fn status_shows_the_tree_and_watches_a_switchover() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({"replication": {"topology": "Chain"}}));
    eventually("the chain is drawn", || {
        let tree = plugin(&store, "status cache", "").unwrap();
        tree.contains("\n└─ cache-1") && tree.contains("\n   └─ cache-2") && tree.contains("0 B, 0 s")
    });
    let writer = Writer::start(&store);
    std::thread::scope(|scope| {
        let watch = line(&store, "status cache --watch");
        let watcher = scope.spawn(move || run(&format!("grep -m1 'Last failover' < <({watch} 2>&-)")));
        assert!(
            plugin(&store, "switchover cache --to cache-7", "")
                .unwrap_err()
                .contains("not a pod of this store")
        );
        assert_eq!(
            plugin(&store, "switchover cache --to cache-2", "").unwrap(),
            "cache-2 is the primary of epoch 2"
        );
        assert!(watcher.join().unwrap().contains("cache-0 to cache-2"));
    });
    writer.await_progress();
    Writer::verify(&store, [writer]);
}

#[test]
fn a_forced_failover_says_what_may_be_lost_and_asks_first() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({"replication": {"minAcks": 0}}));
    let mut writer = Writer::start(&store);
    assert!(plugin(&store, "failover cache --force", "yes").unwrap_err().contains("nothing to force"));
    // A force may lose what the last pod lacks, so that is brought to nothing.
    writer.halt();
    eventually("the last pod has every write", || {
        store.ask(&store.ip_of("cache-2"), "get counter") == store.read("counter")
    });
    store.block(&format!("ip daddr {{ {}, {} }}", store.ip_of("cache-0"), store.ip_of("cache-1")));
    store.await_condition("Ready", "WaitingForPods");

    let declined = plugin(&store, "failover cache --force", "no").unwrap_err();
    assert!(
        declined.contains("cache-0, cache-1")
            && declined.contains("will be lost")
            && declined.contains("nothing was changed")
    );
    assert!(store.status()["primary"].is_null());
    assert_eq!(plugin(&store, "failover cache --force", "yes").unwrap(), "cache-2 is the primary of epoch 2");
    Writer::verify(&store, [writer, Writer::start(&store)]);
}

#[test]
fn a_backup_is_restored_to_every_pod_and_a_damaged_one_changes_nothing() {
    let (cluster, folder) = (Cluster::shared(), tempfile::tempdir().unwrap());
    let store = Store::ready(&cluster, json!({}));
    let (whole, torn) = (folder.path().join("whole.rdb"), folder.path().join("torn.rdb"));
    let fill = "eval \"for i = 1, 20000 do redis.call('SET', i, redis.sha1hex(i)) end\" 0";
    run(&format!("{} {fill}", store.client(&store.service("cache"))));
    let writer = Writer::start(&store);
    let before_backup = writer.count();
    plugin(&store, &format!("backup cache {}", whole.display()), "").unwrap();
    run(&format!("redis-check-rdb {}", whole.display()));
    std::fs::write(&torn, &std::fs::read(&whole).unwrap()[..100_000]).unwrap();
    store.write("greeting", "later");

    let restore = |file: &Path, answer| plugin(&store, &format!("restore cache {}", file.display()), answer);
    assert!(restore(&whole, "").unwrap_err().contains("nothing was changed"));
    assert!(restore(&torn, "yes").unwrap_err().contains("ends too early"));
    writer.await_progress();
    Writer::verify(&store, [writer]);
    assert_eq!(store.read("greeting"), "later");
    restore(&whole, "yes").unwrap();
    for pod in ["cache-0", "cache-1", "cache-2"] {
        let cli = line(&store, &format!("cli cache --pod {pod}"));
        assert_eq!(try_run_with(&cli, "get greeting\ndbsize\n").unwrap(), "hello\n20002");
    }
    store.await_ready();
    assert!(store.read("counter").parse::<u64>().unwrap() >= before_backup);
    Writer::verify(&store, [Writer::start(&store)]);
}

#[test]
fn the_examples_tour_runs_to_its_end() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, example("basic"));
    let writer = Writer::start(&store);
    let shown = run(&format!("{} examples/plugin.sh cache -n {}", with_plugin(), store.namespace));
    assert!(shown.contains("is the primary of epoch 2") && shown.contains("PONG"), "{shown}");
    writer.await_progress();
    Writer::verify(&store, [writer]);
}
