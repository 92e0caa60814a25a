//! Files that go from real servers to the node, and from the node to them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use standfast_test_harness::{Client, Frame, FrameExt, Peer, Program, Server, bulk, eventually, node};

use crate::differential::dump::Dump;
use crate::differential::families;
use crate::differential::workload::{Workload, send};

const LIBRARY: &str = "#!lua name=stored\nredis.register_function('answer', function() return 42 end)";

/// Every type, small and large, on top of what generated commands leave.
fn populate(client: &mut Client, seed: u64) {
    send(client, &Vec::from_iter(Workload::new(seed, families::ALL).take(1500).map(|step| step.command)));
    client.ok("SELECT 9");
    for (size, count) in [("small", 3), ("large", 700)] {
        let members = (0..count).flat_map(|n| {
            [
                format!("RPUSH {size}:list item{n}"),
                format!("SADD {size}:set member{n}"),
                format!("SADD {size}:integers {n}"),
                format!("HSET {size}:hash field{n} {n}"),
                format!("ZADD {size}:zset {n}.5 member{n}"),
                format!("XADD {size}:stream {}-1 field {n}", n + 1),
                format!("APPEND {size}:string compressible"),
            ]
        });
        let group = [
            format!("XGROUP CREATE {size}:stream group 0"),
            format!("XREADGROUP GROUP group reader COUNT 2 STREAMS {size}:stream >"),
            format!("EXPIRE {size}:hash 100000"),
        ];
        let words = |line: String| Vec::from_iter(line.split(' ').map(str::to_owned));
        let replies = client.pipeline(members.chain(group).map(words));
        assert_eq!(replies.iter().find(|reply| matches!(reply, Frame::Error(_))), None);
    }
    assert_eq!(client.call(&["FUNCTION", "LOAD", "REPLACE", LIBRARY]), bulk("stored"));
}

/// A server that does not run yet, with a copy of a file or a folder.
fn with_copy(program: &Program, source: &Path, name: &str) -> Server {
    let server = program.prepare();
    assert!(
        Command::new("cp").arg("-r").arg(source).arg(server.dir().join(name)).status().unwrap().success()
    );
    server
}

#[track_caller]
fn assert_same_data(a: &Server, b: &Server, what: impl std::fmt::Debug) {
    let [a, b] = [a, b].map(|server| Dump::of(&mut server.client()));
    assert_eq!(a.difference(&b, 0).map(|difference| difference.text), None, "{what:?}");
}

#[track_caller]
fn assert_loads(program: &Program, source: &Server, name: &str, flags: &str) -> Server {
    let mut copy = with_copy(program, &source.dir().join(name), name);
    copy.start(flags);
    assert_same_data(source, &copy, &program.path);
    assert_eq!(copy.client().run("FCALL answer 0").integer(), 42);
    copy
}

#[test]
fn the_dump_of_each_real_server_loads() {
    for peer in Peer::ALL {
        let real = peer.start("");
        populate(&mut real.client(), 1);
        real.client().ok("SAVE");
        assert_loads(&node!(), &real, "dump.rdb", "");
    }
}

#[test]
fn the_nodes_dump_passes_redis_check_rdb_and_loads_in_each_real_server() {
    let node = node!().start("");
    let mut client = node.client();
    populate(&mut client, 2);
    client.ok("SAVE");
    assert_loads(&Peer::Redis82.program(), &node, "dump.rdb", "");

    // Deadlines of hash fields need a format that only Redis 7.4 and later read.
    for db in 0..16 {
        client.ok(&format!("SELECT {db}"));
        for key in client.run("SCAN 0 COUNT 100000 TYPE hash").items()[1].items().iter().map(Frame::text) {
            for field in client.call(&["HKEYS", &key]).items() {
                let Frame::Bulk(field) = field else { panic!("{field:?} is no field") };
                client.call(&[b"HPERSIST", key.as_bytes(), b"FIELDS", b"1", field]);
            }
        }
    }
    client.ok("SAVE");
    let check = Command::new("redis-check-rdb").arg(node.dir().join("dump.rdb")).output().unwrap();
    assert!(check.status.success(), "{}", String::from_utf8_lossy(&check.stdout));
    for peer in [Peer::Redis70, Peer::Valkey91] {
        assert_loads(&peer.program(), &node, "dump.rdb", "");
    }
}

#[test]
fn the_append_only_folder_of_each_real_server_loads_and_is_left_as_it_is() {
    for (peer, preamble) in Peer::ALL.into_iter().flat_map(|peer| [(peer, "yes"), (peer, "no")]) {
        let flags = "--appendonly yes --appendfsync always";
        let real =
            peer.start(&format!("{flags} --aof-timestamp-enabled yes --aof-use-rdb-preamble {preamble}"));
        let mut client = real.client();
        populate(&mut client, 3);
        client.run("FLUSHDB");
        client.run("BGREWRITEAOF");
        eventually("the rewrite ends", || client.info("aof_rewrite_in_progress") == "0");
        populate(&mut real.client(), 4);

        let mut node = assert_loads(&node!(), &real, "appendonlydir", flags);
        node.client().ok("SET added later");
        node.kill();
        node.start(flags);
        assert_eq!(node.client().run("GETDEL added"), bulk("later"));
        assert_same_data(&real, &node, peer);
        let increment =
            |server: &Server| fs::read(server.dir().join("appendonlydir/appendonly.aof.2.incr.aof")).unwrap();
        assert!(increment(&node) == increment(&real));
    }
}

#[test]
fn the_single_append_only_file_of_old_servers_loads_up_to_a_torn_transaction() {
    const SET: &str = "*3\r\n$3\r\nSET\r\n$3\r\nkey\r\n$5\r\nvalue\r\n";
    const TORN: &str = "*1\r\n$5\r\nMULTI\r\n*2\r\n$3\r\nDEL\r\n$3\r\nkey\r\n*1\r\n$4\r\nEX";
    let mut node = node!().prepare();
    let path = node.dir().join("appendonly.aof");
    fs::write(&path, [SET, "noise", SET].concat()).unwrap();
    node.spawn("--appendonly yes");
    assert!(!node.wait_for_exit().success());
    assert!(node.output().contains("appendonly.aof: it is damaged"));

    fs::write(&path, [SET, TORN].concat()).unwrap();
    node.start("--appendonly yes");
    assert_eq!(node.client().run("GET key"), bulk("value"));
    assert!(node.output().contains("Cutting off the torn end"));
}

/// The public dumps of redis/librdb, which are no part of this project.
fn sample_folder() -> Option<PathBuf> {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/rdb");
    std::env::var_os("STANDFAST_RDB_SAMPLES")
        .map(PathBuf::from)
        .or_else(|| Some(beside()).filter(|path| path.is_dir()))
}

/// `Err` has its output if it ends instead of serving.
fn try_to_load(program: &Program, dump: &Path) -> Result<Server, String> {
    let mut server = with_copy(program, dump, "dump.rdb");
    if server.try_start("") { Ok(server) } else { Err(server.output()) }
}

#[test]
fn the_sample_dumps_load_as_in_redis() {
    let Some(folder) = sample_folder() else {
        return eprintln!("no sample dumps: set STANDFAST_RDB_SAMPLES");
    };
    let files = fs::read_dir(folder).unwrap().map(|file| file.unwrap().path());
    let dumps: Vec<_> = files.filter(|path| path.extension().is_some_and(|end| end == "rdb")).collect();
    assert!(!dumps.is_empty());
    for dump in dumps {
        match [node!(), Peer::Redis82.program()].map(|program| try_to_load(&program, &dump)) {
            [Ok(node), Ok(real)] => assert_same_data(&node, &real, &dump),
            [Err(ours), Err(theirs)] => {
                assert!(ours.contains("cannot load"), "{ours}");
                assert_eq!(
                    ours.contains("modules are not supported"),
                    theirs.contains("module data"),
                    "{ours}"
                );
            }
            [ours, theirs] => panic!("{}: {:?}, but Redis: {:?}", dump.display(), ours.err(), theirs.err()),
        }
    }
}

#[test]
fn waitaof_counts_a_real_replica_and_a_real_primary_counts_the_node() {
    const FLAGS: &str = "--appendonly yes --repl-diskless-sync-delay 0";
    let real = Peer::Redis82.program();
    for [above, below] in [[&node!(), &real], [&real, &node!()]] {
        let primary = above.start(FLAGS);
        let replica = below.start(&format!("{FLAGS} --replicaof 127.0.0.1 {}", primary.port()));
        eventually("the link is up", || replica.client().info("master_link_status") == "up");
        let mut client = primary.client();
        client.ok("SET key value");
        assert_eq!(client.run("WAITAOF 1 1 0").items(), [Frame::Integer(1), Frame::Integer(1)]);
    }
}

#[test]
fn wrong_requests_are_refused_in_redis_words() {
    let servers = [node!().start(""), Peer::Redis82.start("")];
    let mut clients = servers.each_ref().map(Server::client);
    let waits = ["0 0 0", "1 0 0", "2 0 0", "x 0 0", "0 -1 0", "0 x 0", "0 0 -1", "0 1 1"]
        .map(|rest| format!("WAITAOF {rest}"));
    let others =
        ["BGSAVE NOW", "SHUTDOWN ABORT", "SHUTDOWN SAVE NOSAVE", "MULTI", "SAVE", "SHUTDOWN", "EXEC"];
    for line in waits.iter().map(String::as_str).chain(others) {
        let [ours, theirs] = clients.each_mut().map(|client| client.run(line));
        assert_eq!(ours, theirs, "{line}");
    }
}
