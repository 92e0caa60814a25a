//! LATENCY, MEMORY, DEBUG and the commands that are out of scope.

use standfast_test_harness::{Frame, FrameExt, bulk, bulks, eventually, node};

#[test]
fn a_slow_command_shows_in_slowlog_and_latency() {
    let server = node!().start("--enable-debug-command yes --latency-monitor-threshold 20");
    let mut client = server.client();
    client.pipeline([&["GET", "k"][..], &["DEBUG", "SLEEP", "0.03"], &["GET", "k"]]);
    let slow = client.run("SLOWLOG GET");
    let entry = slow.items().iter().find(|entry| entry.items()[3] == bulks(["DEBUG", "SLEEP", "0.03"]));
    assert!(entry.unwrap().items()[2].integer() >= 30_000);

    assert_eq!(client.run("LATENCY LATEST").items()[0].items()[0], bulk("command"));
    assert!(client.run("LATENCY HISTORY command").items()[0].items()[1].integer() >= 30);
    assert!(client.run("LATENCY GRAPH command").text().contains("####"));
    assert!(client.run("LATENCY DOCTOR").text().contains("SLOWLOG"));
    assert_eq!(client.run("LATENCY RESET command other").integer(), 1);

    let histogram = client.run("LATENCY HISTOGRAM debug");
    let [_, calls, _, buckets] = histogram.items()[1].items() else { panic!("{histogram:?}") };
    assert!(calls.integer() == 1 && buckets.items()[0].integer() >= 32_768, "{histogram:?}");
    assert!(client.info("latency_percentiles_usec_debug").starts_with("p50="));
}

#[test]
fn memory_usage_adds_up_to_the_memory_in_use() {
    let server = node!().start("--enable-debug-command yes");
    let mut client = server.client();
    let before = client.info_number("used_memory");
    client.ok("DEBUG POPULATE 20000 key 300");
    let estimate = 20_000 * client.run("MEMORY USAGE key:10000 SAMPLES 0").integer() as u64;
    let grown = client.info_number("used_memory") - before;
    assert!(estimate.abs_diff(grown) < grown / 10, "{estimate} against {grown}");

    let stats = client.run("MEMORY STATS");
    assert!(stats.items().chunks(2).any(|pair| pair == [bulk("keys.count"), Frame::Integer(20_000)]));
    client.ok("DEBUG POPULATE 50 large 1000000");
    client.info("used_memory_peak");
    client.ok("FLUSHALL");
    eventually("the peak stands out", || client.run("MEMORY DOCTOR").text().contains("at the peak"));
}

#[test]
fn without_active_expiry_a_key_stays_until_it_is_looked_at() {
    let server = node!().start("--enable-debug-command yes");
    let mut client = server.client();
    client.ok("DEBUG SET-ACTIVE-EXPIRE 0");
    client.ok("SET k v PX 1");
    // The same tick that would expire the key measures the rate.
    eventually("the timers have run", || client.info_number("instantaneous_ops_per_sec") > 0);
    assert_eq!(client.run("DBSIZE").integer(), 1);
    client.ok("DEBUG SET-ACTIVE-EXPIRE 1");
    eventually("the key is gone", || client.run("DBSIZE").integer() == 0);
}

#[test]
fn cluster_mode_and_modules_are_said_to_be_out_of_scope() {
    let server = node!().start("");
    let mut client = server.client();
    for line in [
        "CLUSTER INFO",
        "READONLY",
        "READWRITE",
        "ASKING",
        "MODULE HELP",
        "MODULE LOAD x",
        "MODULE LOADEX x",
        "MODULE UNLOAD x",
    ] {
        assert!(client.run(line).error().ends_with("out of Standfast's scope"), "{line}");
    }
    assert!(client.run("LOLWUT").text().contains("Redis ver. 7.4"));
}

#[test]
fn command_shows_the_table_without_what_was_renamed() {
    let server = node!().start("--rename-command FLUSHALL '' --rename-command CONFIG secret");
    let mut client = server.client();
    let count = client.run("COMMAND COUNT").integer() as usize;
    assert_eq!(
        [client.run("COMMAND").items().len(), client.run("COMMAND DOCS").items().len()],
        [count, count * 2]
    );
    assert_eq!(
        client.run("COMMAND INFO flushall config secret").items(),
        [Frame::Null, Frame::Null, Frame::Null]
    );
    assert_eq!(client.run("COMMAND LIST FILTERBY PATTERN flush*"), bulks(["flushdb"]));
    assert_eq!(client.run("COMMAND LIST FILTERBY ACLCAT transaction").items().len(), 5);
    assert_eq!(
        client.run("COMMAND DOCS GET").items()[1],
        bulks(["summary", "Gives a string.", "group", "string"])
    );
}

#[test]
fn a_reload_loses_no_write_that_comes_meanwhile() {
    let server = node!().start("--enable-debug-command yes --appendonly yes");
    let (mut admin, mut writer) = (server.client(), server.client());
    admin.ok("DEBUG POPULATE 5000");
    admin.send("DEBUG RELOAD");
    (1..=200).for_each(|expected| assert_eq!(writer.run("INCR n").integer(), expected));
    assert_eq!(admin.read().text(), "OK");
    assert_eq!(admin.run("GET n"), bulk("200"));
    assert!(admin.run("DEBUG RELOAD NOSAVE").error().contains("append-only"));
}
