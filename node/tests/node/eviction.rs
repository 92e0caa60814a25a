//! `maxmemory` and its policies.

use std::ops::Range;

use standfast_test_harness::{Client, Frame, FrameExt, Server, bulk, bulks, eventually, node, ok};

const VALUE_BYTES: usize = 1000;
/// Small enough for the client's buffers to take little of the room.
const BATCH: usize = 25;
/// What a key takes with such a value, near enough.
const KEY_BYTES: u64 = 1300;

fn fill(client: &mut Client, prefix: &str, numbers: Range<u32>, options: &[&str]) -> Vec<Frame> {
    let value = "x".repeat(VALUE_BYTES);
    let keys: Vec<_> = numbers.map(|number| format!("{prefix}{number}")).collect();
    let set = |key| [&["SET", key, &value], options].concat();
    keys.chunks(BATCH).flat_map(|keys| client.pipeline(keys.iter().map(String::as_str).map(set))).collect()
}

fn count(client: &mut Client, prefix: &str) -> usize {
    client.run(&format!("KEYS {prefix}*")).items().len()
}

fn counted_bytes(client: &mut Client) -> u64 {
    let info = client.run("INFO memory").text();
    let field = |name| info.lines().find_map(|line| line.strip_prefix(name)?.parse::<u64>().ok()).unwrap();
    field("used_memory:") - field("mem_not_counted_for_evict:")
}

/// Sets `maxmemory` so that about this many more keys fit, or, if negative, have to go.
fn leave_room(client: &mut Client, keys: i64) -> u64 {
    let limit = counted_bytes(client).saturating_add_signed(keys * KEY_BYTES as i64);
    client.ok(&format!("CONFIG SET maxmemory {limit}"));
    limit
}

fn shrink_by(client: &mut Client, keys: i64) {
    leave_room(client, -keys);
    eventually("keys are evicted", || client.info_number("evicted_keys") >= keys as u64 * 3 / 4);
}

fn replica_of(primary: &Server, flags: &str) -> Server {
    let replica = node!().start(&format!("--replicaof 127.0.0.1 {} {flags}", primary.port()));
    eventually("the replica is in sync", || replica.client().info("master_link_status") == "up");
    replica
}

#[test]
fn every_policy_keeps_the_node_near_its_limit() {
    let policies =
        ["lru", "lfu", "random"].map(|order| [format!("allkeys-{order}"), format!("volatile-{order}")]);
    for policy in policies.as_flattened().iter().map(String::as_str).chain(["volatile-ttl"]) {
        let server = node!().start(&format!("--maxmemory-policy {policy} --io-threads 2"));
        let mut client = server.client();
        fill(&mut client, "lasting", 0..100, &[]);
        let limit = leave_room(&mut client, 500);
        client.ok("SELECT 1");
        assert!(
            fill(&mut client, "k", 0..1200, &["EX", "1000"]).iter().all(|reply| *reply == ok()),
            "{policy}"
        );
        eventually(policy, || counted_bytes(&mut client).abs_diff(limit) < 50_000);
        client.ok("SELECT 0");
        assert_eq!(count(&mut client, "lasting") == 100, policy.starts_with("volatile"), "{policy}");
    }
}

#[test]
fn each_policy_spares_the_keys_that_it_values() {
    let cases = [
        ("allkeys-lru", "0 ? IDLETIME 1000", "0 ? IDLETIME 10"),
        ("allkeys-lfu", "0 ? FREQ 3", "0 ? FREQ 100"),
        ("volatile-ttl", "1000000 ?", "2000000 ?"),
    ];
    for (policy, cheap, dear) in cases {
        let server = node!().start(&format!("--maxmemory-policy {policy} --maxmemory-samples 10"));
        let mut client = server.client();
        fill(&mut client, "model", 0..1, &[]);
        let Frame::Bulk(payload) = client.run("DUMP model0") else { panic!("no payload") };
        for (prefix, options) in [("cheap", cheap), ("dear", dear)] {
            let options: Vec<_> =
                options.split(' ').map(|word| if word == "?" { &payload } else { word.as_bytes() }).collect();
            for keys in Vec::from_iter((0..1000).map(|number| format!("{prefix}{number}"))).chunks(BATCH) {
                let restores = keys.iter().map(|key| [&[b"RESTORE", key.as_bytes()], &options[..]].concat());
                assert!(client.pipeline(restores).iter().all(|reply| *reply == ok()));
            }
        }
        shrink_by(&mut client, 400);
        assert!(count(&mut client, "dear") > 980 && count(&mut client, "cheap") < 750, "{policy}");
    }
}

#[test]
fn uses_raise_the_count_unless_the_client_touches_nothing() {
    let server = node!().start("--maxmemory-policy allkeys-lfu --lfu-log-factor 0 --lfu-decay-time 0");
    let mut client = server.client();
    let steps = [
        ("SET k v", 5),
        ("GET k", 6),
        ("SET k longer", 7),
        ("CLIENT NO-TOUCH ON", 7),
        ("GET k", 7),
        ("TOUCH k", 8),
    ];
    for (line, count) in steps {
        client.run(line);
        assert_eq!(client.run("OBJECT FREQ k").integer(), count, "{line}");
    }
}

#[test]
fn a_full_node_takes_writes_again_straight_after_a_flush() {
    let server = node!().start("");
    let mut client = server.client();
    leave_room(&mut client, 500);
    assert!(fill(&mut client, "k", 0..1000, &[])[999].error().starts_with("OOM"));
    assert_eq!(client.pipeline([&["FLUSHALL"][..], &["SET", "k", "v"]]), [ok(), ok()]);
}

#[test]
fn an_eviction_is_announced_and_breaks_watches_and_caches() {
    let server = node!().start("--maxmemory-policy allkeys-random --notify-keyspace-events Ee");
    let [mut admin, mut subscriber, mut reader] = [(); 3].map(|()| server.client());
    subscriber.run("SUBSCRIBE __keyevent@0__:evicted");
    for line in ["HELLO 3", "SET k v", "CLIENT TRACKING ON", "GET k", "WATCH k", "MULTI"] {
        reader.run(line);
    }
    admin.ok("CONFIG SET maxmemory 1");
    assert_eq!(subscriber.read(), bulks(["message", "__keyevent@0__:evicted", "k"]));
    assert_eq!(reader.read(), Frame::Push(vec![bulk("invalidate"), bulks(["k"])]));
    assert_eq!(reader.run("EXEC"), Frame::Null);
}

#[test]
fn a_replica_with_a_lower_limit_evicts_only_what_its_primary_does() {
    let flags = "--maxmemory-policy allkeys-lru --enable-debug-command yes --repl-diskless-sync-delay 0";
    let primary = node!().start(flags);
    let replica = replica_of(&primary, &format!("{flags} --maxmemory 1"));
    let (mut writer, mut reader) = (primary.client(), replica.client());
    leave_room(&mut writer, 300);
    fill(&mut writer, "k", 0..1000, &[]);
    eventually("both hold the same", || writer.run("DEBUG DIGEST") == reader.run("DEBUG DIGEST"));
    assert!(writer.info_number("evicted_keys") > 0 && count(&mut reader, "k") > 100);
    assert_eq!(reader.info_number("evicted_keys"), 0);
}

#[test]
fn the_log_that_a_stalled_replica_holds_back_evicts_nothing() {
    let primary = node!().start("--maxmemory-policy allkeys-lru --repl-diskless-sync-delay 0");
    let replica = replica_of(&primary, "");
    let mut client = primary.client();
    fill(&mut client, "k", 0..500, &[]);
    leave_room(&mut client, 1500);
    replica.freeze();
    let value = "x".repeat(50_000);
    eventually("the log is far larger than the limit", || {
        (0..50).for_each(|_| assert_eq!(client.call(&["SET", "hot", &value]), ok()));
        client.info_number("mem_not_counted_for_evict") > 10_000_000
    });
    assert_eq!(client.info_number("evicted_keys"), 0);
}
