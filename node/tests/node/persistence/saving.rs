//! Writing and loading the dump file.

use std::fs;

use standfast_test_harness::{Client, Frame, FrameExt, bulk, eventually, node};

use super::{fill, make_pipe, restart_after_kill, wait_for};

#[test]
fn save_stores_the_data_of_its_moment_under_dir_and_dbfilename() {
    const FLAGS: &str = "--dir data --dbfilename mine.rdb";
    let mut server = node!().prepare();
    fs::create_dir(server.dir().join("data")).unwrap();
    server.start(FLAGS);
    let mut client = server.client();
    client.ok("SET kept value");
    client.run("EXPIRE kept 100000");
    assert_eq!(client.info_number("rdb_changes_since_last_save"), 2);
    client.ok("SAVE");
    assert_eq!(client.info_number("rdb_changes_since_last_save"), 0);
    client.ok("SET lost value");

    let mut client = restart_after_kill(&mut server, FLAGS);
    assert_eq!(client.run("KEYS *").items(), [bulk("kept")]);
    assert!(client.run("TTL kept").integer() > 0);
    assert_eq!(client.info_number("rdb_changes_since_last_save"), 0);
    let names = fs::read_dir(server.dir().join("data")).unwrap().map(|file| file.unwrap().file_name());
    assert_eq!(names.collect::<Vec<_>>(), ["mine.rdb"]);
}

#[test]
fn bgsave_is_untouched_by_the_writes_that_follow_it() {
    let mut server = node!().start("");
    let mut client = server.client();
    fill(&mut client, 2000, 20);
    let replies = client.pipeline([["BGSAVE"], ["FLUSHALL"]]);
    assert_eq!(replies[0].text(), "Background saving started");
    wait_for(&mut client, "rdb_bgsave_in_progress", "0");
    assert_eq!(restart_after_kill(&mut server, "").run("DBSIZE").integer(), 2000);
}

#[test]
fn bgsave_in_a_transaction_saves_all_of_it() {
    let mut server = node!().start("");
    let mut client = server.client();
    for step in ["MULTI", "SET first 1", "BGSAVE SCHEDULE", "SET second 2", "EXEC"] {
        client.run(step);
    }
    wait_for(&mut client, "rdb_saves", "1");
    assert_eq!(restart_after_kill(&mut server, "").run("DBSIZE").integer(), 2);
}

#[test]
fn one_save_runs_at_a_time_and_clients_are_served_meanwhile() {
    let server = node!().start("");
    make_pipe(&server.dir().join("dump.rdb.tmp"));
    let mut client = server.client();
    client.run("BGSAVE");
    for command in ["BGSAVE", "SAVE"] {
        assert_eq!(client.run(command).error(), "ERR Background save already in progress");
    }
    client.ok("SET key value");
}

#[test]
fn a_save_point_saves_by_itself_and_moves_lastsave() {
    let mut server = node!().start("--save 1 2");
    let mut client = server.client();
    let started = client.run("LASTSAVE").integer();
    client.ok("SET first 1");
    client.ok("SET second 2");
    eventually("LASTSAVE moves", || client.run("LASTSAVE").integer() > started);
    assert_eq!(restart_after_kill(&mut server, "").run("DBSIZE").integer(), 2);
}

#[test]
fn a_node_answers_loading_until_its_data_is_in() {
    let mut server = node!().start("");
    server.client().ok("SET key value");
    server.client().ok("SAVE");
    server.kill();
    let path = server.dir().join("dump.rdb");
    let dump = fs::read(&path).unwrap();
    fs::remove_file(&path).unwrap();
    make_pipe(&path);

    server.spawn("");
    eventually("the port opens", || Client::connect(server.port()).is_ok());
    let mut client = server.client();
    assert!(client.run("GET key").error().starts_with("LOADING"));
    assert_eq!(client.info("loading"), "1");
    fs::write(&path, dump).unwrap();
    wait_for(&mut client, "loading", "0");
    assert_eq!(client.run("GET key"), bulk("value"));
}

#[test]
fn a_damaged_dump_stops_start_up_and_stays_as_it_is() {
    let mut server = node!().start("");
    server.client().ok("SET key something");
    server.client().ok("SAVE");
    server.kill();
    let path = server.dir().join("dump.rdb");
    let whole = fs::read(&path).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() - 12] ^= 1;
    for (dump, cause) in [(&flipped[..], "the data is damaged"), (&whole[..30], "the data ends too early")] {
        fs::write(&path, dump).unwrap();
        server.refuses_to_start("--save 1 0 --appendonly yes", &format!("dump.rdb: {cause}"));
        assert_eq!(fs::read(&path).unwrap(), dump);
    }
    assert!(!server.dir().join("appendonlydir").exists());
}

#[test]
fn the_drafts_that_a_crash_left_are_removed() {
    let mut server = node!().prepare();
    let files = ["dump.rdb.tmp", "dump.rdb.tmp-Xy12ab", "other.rdb.tmp"].map(|name| server.dir().join(name));
    files.iter().for_each(|file| fs::write(file, "REDIS0009").unwrap());
    server.start("");
    assert_eq!(files.map(|file| file.exists()), [false, false, true]);
    assert_eq!(server.client().run("DBSIZE"), Frame::Integer(0));
}

#[test]
fn rdbchecksum_no_ends_a_snapshot_with_zeros() {
    for (value, has_zeros) in [("yes", false), ("no", true)] {
        let server = node!().start(&format!("--rdbchecksum {value}"));
        server.client().ok("SAVE");
        assert_eq!(std::fs::read(server.dir().join("dump.rdb")).unwrap().ends_with(&[0; 8]), has_zeros);
    }
}
