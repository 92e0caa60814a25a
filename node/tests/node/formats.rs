//! The files that releases have written must open, and those of a later release must be left alone.

use std::fs;
use std::path::{Path, PathBuf};

use standfast_test_harness::{Client, Frame, FrameExt, Server, bulk, eventually, node};
use standfast_wire::control::*;

use crate::member::{Member, terms};

pub const SEGMENT: &str = "appendonlydir/appendonly.aof.standfast.2.log";
const BASE: &str = "appendonlydir/appendonly.aof.standfast.2.rdb";
const MANIFEST: &str = "appendonlydir/appendonly.aof.standfast.json";
const FILES: [&str; 6] = ["dump.rdb", MANIFEST, BASE, SEGMENT, "authority.json", "settings.json"];

/// What the base of the append-only log holds.
const FIRST_WRITES: [&str; 14] = [
    "MSET string value number 12 compressed aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa",
    "SET expiring \"\\x00\\xff\" PXAT 9000000000000",
    "RPUSH list a 2 c",
    "SADD set a b",
    "SADD integers 1 70000",
    "HSET hash a 1 b 2",
    "HPEXPIREAT hash 9000000000000 FIELDS 1 a",
    "ZADD scores 1.5 a -inf b",
    "PFADD visitors a b",
    "XADD stream 1-1 a 1",
    "XADD stream 2-1 b 2",
    "XGROUP CREATE stream group 0",
    "XREADGROUP GROUP group reader COUNT 1 STREAMS stream >",
    "FUNCTION LOAD \"#!lua name=library\\nredis.register_function('one', function() return 1 end)\"",
];

/// What its segment holds.
pub const LATER_WRITES: [&str; 11] = [
    "MULTI",
    "APPEND string +more",
    "LPUSH list z",
    "EXEC",
    "SADD set c",
    "HINCRBY hash b 5",
    "ZADD scores 3 c",
    "XADD stream 3-1 c 3",
    "XDEL stream 2-1",
    "SELECT 3",
    "SET elsewhere 1",
];

fn releases() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/releases")
}

fn copy_files(from: &Path, to: &Path) {
    fs::create_dir_all(to.join("appendonlydir")).unwrap();
    FILES.iter().for_each(|name| _ = fs::copy(from.join(name), to.join(name)).unwrap());
}

pub fn copy_release(version: &str, server: &Server) {
    copy_files(&releases().join(version), server.dir());
}

fn write(client: &mut Client, lines: &[&str]) {
    lines.iter().for_each(|line| assert!(!matches!(client.run(line), Frame::Error(_)), "{line}"));
}

/// The digest, and what it leaves out.
fn contents(client: &mut Client) -> [Frame; 6] {
    [
        "DEBUG DIGEST",
        "PEXPIRETIME expiring",
        "HPEXPIRETIME hash FIELDS 2 a b",
        "XINFO GROUPS stream",
        "XPENDING stream group",
        "FUNCTION LIST WITHCODE",
    ]
    .map(|line| client.run(line))
}

/// No lookup of so long a name is ever sent.
fn nowhere() -> Address {
    Address { host: "x".repeat(64), ip: None, port: 6379, control_port: 6381 }
}

#[test]
#[ignore = "run once for each release, and commit what it writes"]
fn write_the_folder_of_this_release() {
    let mut node = Member::start("--appendonly yes");
    node.lead(1, Terms { quorum: Quorum::default(), ..terms(Commit::Async, &[]) });
    let mut client = node.server.client();
    write(&mut client, &FIRST_WRITES);
    client.run("BGREWRITEAOF");
    eventually("the base is in place", || !node.server.dir().join(BASE.replace('2', "1")).exists());
    write(&mut client, &LATER_WRITES);
    client.ok("SAVE");
    let listing =
        Listing { announced: Endpoint { host: "outside".into(), port: 7000 }, priority: 1, in_sync: true };
    node.configure(Settings {
        config: [("maxmemory".into(), "1gb".into())].into(),
        users: "user shop on >cart +config".into(),
        source_login: Some(Login { user: "user".into(), password: "password".into() }),
        name: "cache".into(),
        members: [(nowhere().host, listing)].into(),
        ..Settings::default()
    });
    let follow = Instruction::Follow { primary: nowhere(), via: None, down_after_ms: 2000 };
    node.try_tell(2, follow, |_| true).unwrap();
    eventually("the settings are stored", || node.server.dir().join("settings.json").exists());
    node.server.stop();
    copy_files(node.server.dir(), &releases().join(env!("CARGO_PKG_VERSION")));
}

#[test]
fn the_folder_of_each_release_opens_whole() {
    let fresh = node!().start("--enable-debug-command local");
    write(&mut fresh.client(), &[&FIRST_WRITES[..], &LATER_WRITES].concat());
    let expected = contents(&mut fresh.client());
    assert!(releases().join(env!("CARGO_PKG_VERSION")).exists(), "run write_the_folder_of_this_release");
    for release in fs::read_dir(releases()).unwrap().map(|entry| entry.unwrap().path()) {
        for flags in ["--appendonly no", "--appendonly yes"] {
            let mut node = Member::prepare(&format!("{flags} --enable-debug-command local"));
            copy_files(&release, node.server.dir());
            node.restart();
            let (mut client, report) = (node.server.client(), node.report());
            assert_eq!(contents(&mut client), expected, "{} with {flags}", release.display());
            assert_eq!((report.standing.epoch, report.position.epoch), (Epoch(2), Epoch(1)));
            assert!(
                fs::read_to_string(release.join("authority.json")).unwrap().contains(&report.standing.data.0)
            );
            assert!(matches!(report.standing.role, Role::Replica { primary, .. } if primary == nowhere()));
            client.ok("AUTH shop cart");
            assert_eq!(client.run("CONFIG GET maxmemory").items()[1], bulk("1073741824"));
            eventually("Sentinel clients are told of the primary", || {
                let primary = node.sentinel_client().run("SENTINEL get-master-addr-by-name cache");
                primary == Frame::Array(vec![bulk("outside"), bulk("7000")])
            });
        }
    }
}

#[test]
fn any_file_in_a_later_format_stops_the_start_and_is_kept() {
    for name in FILES {
        let (version, later, complaint) = match name.rsplit('.').next() {
            Some("rdb") => ("REDIS0012", "REDIS0099", "the format REDIS0099 is not supported"),
            Some("log") => ("standfast-log 1", "standfast-log 2", "from a newer version"),
            _ => ("\"format\":1", "\"format\":2", "it has format 2"),
        };
        let mut node = Member::prepare(if name == "dump.rdb" { "" } else { "--appendonly yes" });
        copy_release(env!("CARGO_PKG_VERSION"), &node.server);
        let path = node.server.dir().join(name);
        let mut file = fs::read(&path).unwrap();
        let at = memchr::memmem::find(&file, version.as_bytes()).expect("every file has a version");
        file[at..][..later.len()].copy_from_slice(later.as_bytes());
        fs::write(&path, &file).unwrap();

        node.spawn();
        assert_eq!(node.server.wait_for_exit().code(), Some(1));
        let output = node.server.output();
        assert!(output.contains(&format!("{name}: ")) && output.contains(complaint), "{name}");
        assert_eq!(fs::read(&path).unwrap(), file);
    }
}
