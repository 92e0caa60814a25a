//! Disks that are full or that hang.

use std::fs;

use standfast_test_harness::{Client, FrameExt, bulk, eventually, node, ok};

use super::{
    ALWAYS, FILE_BYTES, fill, log_file, log_files, make_pipe, restart_after_kill, set_disk_full, wait_for,
    wait_for_rewrite,
};

fn is_refused(client: &mut Client) -> bool {
    let reply = client.run("SET probe 1");
    reply != ok() && reply.error().starts_with("MISCONF")
}

#[test]
fn a_save_to_a_full_disk_keeps_the_old_dump_and_stops_writes_until_one_succeeds() {
    let server = node!().start("--save 3600 1");
    let (mut client, dump) = (server.client(), server.dir().join("dump.rdb"));
    client.ok("SET key value");
    client.ok("SAVE");
    let old = fs::read(&dump).unwrap();
    fill(&mut client, 2, FILE_BYTES);
    set_disk_full(&server, true);

    assert!(client.run("SAVE").error().contains("dump.rdb.tmp: File too large"));
    assert_eq!(fs::read(&dump).unwrap(), old);
    assert!(!server.dir().join("dump.rdb.tmp").exists());
    assert_eq!(client.info("rdb_last_bgsave_status"), "err");
    assert!(is_refused(&mut client));
    assert_eq!(client.run("GET key"), bulk("value"));

    client.ok("CONFIG SET stop-writes-on-bgsave-error no");
    assert!(!is_refused(&mut client));
    client.ok("CONFIG SET stop-writes-on-bgsave-error yes");
    set_disk_full(&server, false);
    eventually("a save succeeds", || client.run("SAVE") == ok());
    assert!(!is_refused(&mut client));
}

#[test]
fn a_write_that_a_full_disk_cannot_take_is_not_answered_and_the_log_goes_on_once_there_is_room() {
    for flags in [ALWAYS, "--appendonly yes"] {
        let mut server = node!().start(flags);
        let (mut writer, mut client) = (server.client(), server.client());
        set_disk_full(&server, true);
        writer.send(&format!("SET large {}", "x".repeat(FILE_BYTES)));
        assert!(writer.is_closed());
        assert!(is_refused(&mut client));
        assert!(client.info("disk_fault").contains("1.log: File too large"));
        assert_eq!(client.info("aof_last_write_status"), "err");
        assert_eq!(client.run("PUBLISH channel message").integer(), 0);
        assert!(client.run("SHUTDOWN").error().contains("Errors trying"));

        set_disk_full(&server, false);
        wait_for(&mut client, "disk_fault", "");
        eventually("writes are taken again", || !is_refused(&mut client));
        assert_eq!(restart_after_kill(&mut server, flags).run("EXISTS large probe").integer(), 2);
    }
}

#[test]
fn a_compaction_that_fails_leaves_the_log_working() {
    let mut server = node!().start(ALWAYS);
    let mut client = server.client();
    fill(&mut client, 2, FILE_BYTES);
    client.run("BGREWRITEAOF");
    wait_for_rewrite(&mut client);
    set_disk_full(&server, true);
    client.run("BGREWRITEAOF");
    wait_for_rewrite(&mut client);
    assert_eq!(client.info("aof_last_bgrewrite_status"), "err");
    client.ok("SET key value");
    assert_eq!(Vec::from_iter(log_files(&server).into_keys()), ["2.log", "2.rdb", "3.log", "json"]);
    assert_eq!(restart_after_kill(&mut server, ALWAYS).run("DBSIZE").integer(), 3);
}

#[test]
fn a_log_whose_first_base_fails_tries_again() {
    let mut server = node!().start("--appendfsync always");
    let mut client = server.client();
    fill(&mut client, 2, FILE_BYTES);
    set_disk_full(&server, true);
    client.ok("CONFIG SET appendonly yes");
    eventually("the fault shows", || client.info("disk_fault").contains("1.rdb: File too large"));
    set_disk_full(&server, false);
    wait_for(&mut client, "disk_fault", "");
    assert_eq!(restart_after_kill(&mut server, ALWAYS).run("DBSIZE").integer(), 2);
}

#[test]
fn a_disk_that_hangs_is_named_and_leaves_no_client_waiting() {
    let server = node!().start(ALWAYS);
    let (mut writer, mut client) = (server.client(), server.client());
    make_pipe(&log_file(&server, "2.log"));
    client.run("BGREWRITEAOF");
    eventually("compaction begins", || server.output().contains("Compacting"));
    writer.send("SET key value");
    assert!(writer.is_closed());
    assert!(client.info("disk_fault").starts_with("the disk hangs: an attempt to create"));
    assert!(is_refused(&mut client));
}
