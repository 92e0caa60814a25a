//! The append-only log.

use std::fs;

use standfast_test_harness::{FrameExt, Server, bulk, bulks, eventually, node};

use super::{ALWAYS, fill, log_file, log_files, restart_after_kill, wait_for_rewrite};

fn shorten(server: &Server, end: &str, by: usize) {
    let bytes = fs::read(log_file(server, end)).unwrap();
    fs::write(log_file(server, end), &bytes[..bytes.len() - by]).unwrap();
}

#[test]
fn each_run_adds_to_the_log_in_the_right_database() {
    let mut server = node!().start(ALWAYS);
    let mut client = server.client();
    for round in 1..=3 {
        assert_eq!(client.run("INCR count").integer(), round);
        client.ok("SELECT 3");
        assert_eq!(client.run("INCRBY count 10").integer(), round * 10);
        client = restart_after_kill(&mut server, ALWAYS);
    }
}

#[test]
fn everysec_fsyncs_by_itself() {
    let mut server = node!().start("--appendonly yes");
    let mut client = server.client();
    client.ok("SET key value");
    eventually("the write is fsynced", || client.info_number("aof_fsynced_offset") > 0);
    assert_eq!(restart_after_kill(&mut server, "--appendonly yes").run("GET key"), bulk("value"));
}

#[test]
fn with_appendfsync_no_the_file_is_written_but_not_fsynced() {
    let mut server = node!().start("--appendonly yes --appendfsync no");
    let mut client = server.client();
    client.ok("SET key value");
    assert_eq!(client.info_number("aof_fsynced_offset"), 0);
    assert_eq!(restart_after_kill(&mut server, "--appendonly yes").run("GET key"), bulk("value"));
}

#[test]
fn the_log_is_switched_on_and_off_while_the_node_runs() {
    let mut server = node!().start("--appendfsync always");
    let mut client = server.client();
    client.ok("SET before 1");
    client.ok("CONFIG SET appendonly yes");
    client.ok("SET during 2");
    client.ok("CONFIG SET appendonly no");
    eventually("the log is closed", || server.output().contains("log is closed"));
    client.ok("SET between 3");
    client.ok("CONFIG SET appendonly yes");
    client.ok("SET after 4");
    let mut client = restart_after_kill(&mut server, ALWAYS);
    assert_eq!(client.run("MGET before during between after"), bulks(["1", "2", "3", "4"]));
}

#[test]
fn a_dump_is_taken_over_when_there_is_no_log_yet() {
    let mut server = node!().start("");
    server.client().ok("SET key old");
    server.client().ok("SAVE");
    assert_eq!(restart_after_kill(&mut server, ALWAYS).run("APPEND key er").integer(), 5);
    assert_eq!(restart_after_kill(&mut server, ALWAYS).run("GET key"), bulk("older"));
}

#[test]
fn bgrewriteaof_replaces_the_files_with_smaller_ones() {
    let mut server = node!().start(ALWAYS);
    let mut client = server.client();
    client.pipeline([["INCR", "count"]; 1000]);
    let before = client.info_number("aof_current_size");
    client.run("BGREWRITEAOF");
    client.run("INCR count");
    wait_for_rewrite(&mut client);
    assert!(client.info_number("aof_current_size") < before / 10);
    assert_eq!(Vec::from_iter(log_files(&server).into_keys()), ["2.log", "2.rdb", "json"]);
    assert_eq!(restart_after_kill(&mut server, ALWAYS).run("GET count"), bulk("1001"));
}

#[test]
fn bgrewriteaof_writes_a_log_once_while_appendonly_is_off() {
    let mut server = node!().start("");
    let mut client = server.client();
    client.ok("SET key value");
    client.run("BGREWRITEAOF");
    eventually("the log is closed", || server.output().contains("log is closed"));
    client.ok("SET key later");
    assert_eq!(restart_after_kill(&mut server, ALWAYS).run("GET key"), bulk("value"));
}

#[test]
fn a_log_that_has_grown_is_compacted_by_itself() {
    let mut server = node!().start(&format!("{ALWAYS} --auto-aof-rewrite-min-size 10kb"));
    let mut client = server.client();
    client.pipeline([["INCR", "count"]; 2000]);
    eventually("the log is small again", || client.info_number("aof_current_size") < 10 * 1024);
    assert_eq!(restart_after_kill(&mut server, ALWAYS).run("GET count"), bulk("2000"));
}

#[test]
fn a_torn_end_is_cut_off_with_a_warning() {
    let mut server = node!().start(ALWAYS);
    server.client().ok("SET whole 1");
    server.client().ok("SET torn 2");
    server.kill();
    shorten(&server, "1.log", 3);
    server.refuses_to_start("--appendonly yes --aof-load-truncated no", "its end is torn");

    server.start(ALWAYS);
    server.client().ok("SET next 3");
    let mut client = restart_after_kill(&mut server, ALWAYS);
    assert_eq!([client.run("DBSIZE").integer(), client.run("EXISTS whole next").integer()], [2, 2]);
    assert_eq!(server.output().matches("Cutting off the torn end").count(), 1);
}

#[test]
fn a_transaction_without_its_end_is_dropped_whole() {
    let mut server = node!().start(ALWAYS);
    let (mut client, longer_than_a_record) = (server.client(), "x".repeat(600_000));
    client.ok("SELECT 2");
    client.ok("SET before 1");
    client.pipeline([
        &["MULTI"][..],
        &["SET", "first", "1"],
        &["SET", "second", &longer_than_a_record],
        &["EXEC"],
    ]);
    server.kill();
    shorten(&server, "1.log", 3);

    server.start(ALWAYS);
    server.client().ok("SET next 1");
    let mut client = restart_after_kill(&mut server, ALWAYS);
    assert_eq!(client.run("KEYS *"), bulks(["next"]));
    client.ok("SELECT 2");
    assert_eq!(client.run("KEYS *"), bulks(["before"]));
}

#[test]
fn damage_or_a_missing_file_stops_start_up_and_nothing_is_changed() {
    let mut server = node!().start(ALWAYS);
    fill(&mut server.client(), 10, 100);
    server.client().ok("SET last 1");
    server.kill();
    let whole = log_files(&server);
    let mut flipped = whole["1.log"].clone();
    flipped[500] ^= 1;
    for (end, content, cause) in [
        ("1.log", Some(&flipped[..]), "1.log: a record is damaged (at byte "),
        ("1.log", Some(b"standfast-log 2\n"), "from a newer version"),
        ("1.log", None, "1.log: No such file"),
        ("1.rdb", Some(&whole["1.rdb"][..20]), "1.rdb: the data ends too early"),
        ("json", Some(br#"{"format":2}"#), "it has format 2"),
        ("json", None, "json: No such file"),
    ] {
        let path = log_file(&server, end);
        content.map_or_else(|| fs::remove_file(&path), |content| fs::write(&path, content)).unwrap();
        let damaged = log_files(&server);
        server.refuses_to_start(ALWAYS, cause);
        assert!(log_files(&server) == damaged, "{cause}");
        fs::write(&path, &whole[end]).unwrap();
    }
    server.start(ALWAYS);
    assert_eq!(server.client().run("DBSIZE").integer(), 11);
}

#[test]
fn a_deadline_that_passed_meanwhile_does_not_change_what_later_commands_did() {
    let mut server = node!().start(ALWAYS);
    let mut client = server.client();
    let steps = [&["MULTI"][..], &["MSET", "gone", "1", "kept", "1"], &["PEXPIRE", "gone", "1"]];
    let more = [
        &["PEXPIRE", "kept", "1"][..],
        &["INCR", "gone"],
        &["INCR", "kept"],
        &["PERSIST", "kept"],
        &["EXEC"],
    ];
    client.pipeline(steps.into_iter().chain(more));
    let mut client = restart_after_kill(&mut server, ALWAYS);
    eventually("the expired key goes", || client.run("DBSIZE").integer() == 1);
    assert_eq!(client.run("GET kept"), bulk("2"));
}
