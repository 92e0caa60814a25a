//! Copying all the data.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use standfast_test_harness::{Proxy, bulk};

use super::*;

/// A primary with much data, and a replica whose snapshot is stuck near its start.
fn stalled_sync(flags: &str) -> (Server, Proxy, Server) {
    let primary = primary(flags);
    fill(&mut primary.client(), 0..MANY_KEYS, 'a');
    let (link, replica) = stalled_replica(&primary, 100_000);
    (primary, link, replica)
}

/// A new replica whose link stops after that many bytes.
fn stalled_replica(primary: &Server, bytes: usize) -> (Proxy, Server) {
    let link = Proxy::to(primary.port());
    link.stall_after(bytes);
    let replica = replica_of(link.port(), "");
    wait_for_info(primary, "slave0", "send_bulk");
    (link, replica)
}

/// Asks for a sync as a bare client, which reads only what the test does.
fn ask(server: &Server, commands: &str) -> BufReader<TcpStream> {
    let mut socket = TcpStream::connect(("127.0.0.1", server.port())).unwrap();
    socket.set_read_timeout(Some(standfast_test_harness::PATIENCE)).unwrap();
    socket.write_all(commands.as_bytes()).unwrap();
    BufReader::new(socket)
}

fn next_line(socket: &mut BufReader<TcpStream>) -> String {
    socket.lines().map(Result::unwrap).find(|line| !line.is_empty() && line != "+OK").unwrap()
}

#[test]
fn n1_writes_beyond_the_backlog_are_kept_for_a_syncing_replica() {
    for kind in ["yes", "no"] {
        let (primary, link, replica) =
            stalled_sync(&format!("--repl-backlog-size 16kb --repl-diskless-sync {kind}"));
        fill(&mut primary.client(), 0..5000, 'b');
        link.mend();
        assert_converges(&primary, &replica);
        assert_eq!(syncs(&primary), (1, 0));
    }
}

#[test]
fn n1_a_sync_that_keeps_outgrowing_its_limit_backs_off_and_says_why() {
    let (primary, link, replica) = stalled_sync("--client-output-buffer-limit 'replica 1mb 0 0'");
    let mut client = primary.client();
    fill(&mut client, 0..2000, 'b');
    wait_for_info(&primary, "last_full_sync_failure", "failures=1");
    link.cut();
    link.stall_after(100_000);
    let second_link = Proxy::to(primary.port());
    second_link.stall_after(100_000);
    follow(&replica, second_link.port());
    wait_for_info(&primary, "slave0", "send_bulk");
    fill(&mut client, 0..2000, 'c');
    wait_for_info(&primary, "last_full_sync_failure", "failures=2");

    follow(&replica, primary.port());
    wait_for_output(&replica, "client-output-buffer-limit");
    assert_converges(&primary, &replica);
    eventually("the failure is forgotten", || client.info("last_full_sync_failure").is_empty());
    assert_eq!(syncs(&primary).0, 3);
}

#[test]
fn n3_a_snapshot_stops_and_frees_its_memory_when_its_last_replica_leaves() {
    let (primary, link, _replica) = stalled_sync("");
    let mut client = primary.client();
    let before = client.info_number("used_memory");
    fill(&mut client, 0..MANY_KEYS, 'b');
    let data_bytes = (MANY_KEYS * VALUE_BYTES) as u64;
    assert!(client.info_number("used_memory") > before + data_bytes);
    link.cut();
    wait_for_output(&primary, "Stopped the snapshot");
    eventually("the memory is free", || client.info_number("used_memory") < before + data_bytes / 8);

    assert_converges(&primary, &replica_of(primary.port(), ""));
}

#[test]
fn what_a_stalled_snapshot_has_to_keep_evicts_nothing() {
    let (primary, link, replica) = stalled_sync("--maxmemory-policy allkeys-lru");
    let mut client = primary.client();
    let limit = client.info_number("used_memory") + (MANY_KEYS * VALUE_BYTES / 4) as u64;
    client.ok(&format!("CONFIG SET maxmemory {limit}"));
    fill(&mut client, 0..MANY_KEYS, 'b');
    assert!(client.info_number("used_memory") > limit);
    link.mend();
    wait_until_level(&primary, &replica);
    assert_eq!(client.info_number("evicted_keys"), 0);
}

/// Each adds a new item to the key `large`.
const ADD_TO_LARGE: [&str; 5] = [
    "RPUSH large ITEM",
    "SADD large ITEM",
    "HSET large ITEM 1",
    "ZADD large 1 ITEM",
    "XADD large * field ITEM",
];

fn add_items(client: &mut Client, command: &str, numbers: Range<usize>) {
    let add = |number| command.replace("ITEM", &format!("{number:x>VALUE_BYTES$}"));
    let replies = client.pipeline(numbers.map(|it| add(it).split(' ').map(String::from).collect::<Vec<_>>()));
    assert!(!replies.iter().any(|reply| matches!(reply, Frame::Error(_))), "{command}");
}

#[test]
fn a_snapshot_holds_only_a_part_of_a_large_collection_at_a_time() {
    for command in ADD_TO_LARGE {
        let primary = primary("");
        let mut client = primary.client();
        add_items(&mut client, command, 0..MANY_KEYS);
        let before = client.info_number("used_memory");
        let mut sync = ask(&primary, "REPLCONF capa eof\r\nPSYNC ? -1\r\n");
        sync.read_exact(&mut [0; 100_000]).unwrap();
        let growth = client.info_number("used_memory").saturating_sub(before);
        assert!(growth < (MANY_KEYS * VALUE_BYTES / 4) as u64, "{command}: {growth} bytes more");
    }
}

#[test]
fn a_large_collection_that_changes_while_it_is_sent_arrives_whole() {
    for command in ADD_TO_LARGE {
        let primary = primary("");
        let mut client = primary.client();
        add_items(&mut client, command, 0..MANY_KEYS);
        client.ok("SELECT 1");
        fill(&mut client, 0..1000, 'a');
        let (link, replica) = stalled_replica(&primary, 2 * 1000 * VALUE_BYTES);
        fill(&mut client, 0..500, 'b');
        client.ok("SELECT 0");
        add_items(&mut client, command, MANY_KEYS..MANY_KEYS + 1000);
        link.mend();
        wait_until_level(&primary, &replica);
        assert_eq!(client.run("DEBUG DIGEST"), replica.client().run("DEBUG DIGEST"), "{command}");
        assert_eq!(syncs(&primary), (1, 0));
    }
}

#[test]
fn n7_a_keyspace_that_doubles_during_a_stalled_sync_arrives_whole() {
    let (primary, link, replica) = stalled_sync("--io-threads 2");
    let mut client = primary.client();
    client.pipeline((0..MANY_KEYS * 2).map(|key| ["SET".into(), format!("new:{key}"), "1".into()]));
    client.pipeline(
        (0..MANY_KEYS).step_by(3).map(|key| ["APPEND".into(), format!("key:{key}"), "once".into()]),
    );
    client.pipeline((1..MANY_KEYS).step_by(3).map(|key| ["DEL".into(), format!("key:{key}")]));
    link.mend();
    assert_converges(&primary, &replica);
    assert_eq!(syncs(&primary), (1, 0));
}

#[test]
fn databases_that_are_swapped_and_flushed_during_a_sync_arrive_as_they_are() {
    let (primary, link, replica) = stalled_sync("");
    let mut client = primary.client();
    for command in ["SWAPDB 0 1", "SET fresh 1", "SELECT 1", "COPY key:7 kept DB 0", "FLUSHDB"] {
        assert!(!matches!(client.run(command), Frame::Error(_)));
    }
    link.mend();
    assert_converges(&primary, &replica);
    assert_eq!((strings(&replica).len(), replica.client().info("db1")), (2, String::new()));
}

#[test]
fn a_replica_serves_its_old_data_until_the_new_has_proved_readable() {
    let primary = primary("");
    fill(&mut primary.client(), 0..1000, 'a');
    let (link, replica) = (Proxy::to(primary.port()), super::primary(""));
    replica.client().ok("SET old 1");
    link.stall_after(100_000);
    follow(&replica, link.port());
    wait_for_info(&replica, "master_sync_in_progress", "1");
    link.cut();
    wait_for_info(&replica, "master_sync_in_progress", "0");
    assert_eq!(strings(&replica), [("old".into(), bulk("1"))].into());
    link.mend();
    assert_converges(&primary, &replica);
}

#[test]
fn replicas_that_arrive_during_a_diskless_pass_queue_and_share_the_next() {
    let (primary, link, first) = stalled_sync("");
    let late: Vec<_> = (0..3).map(|_| replica_of(primary.port(), "")).collect();
    wait_for_info(&primary, "slave3", "wait_bgsave");
    link.mend();
    for replica in late.iter().chain([&first]) {
        wait_until_level(&primary, replica);
        assert_eq!(replica.client().run("DBSIZE").integer(), MANY_KEYS as i64);
    }
    assert_eq!(primary.output().matches("A snapshot of").count(), 2);
}

#[test]
fn replicas_that_wait_for_a_disk_backed_snapshot_share_its_file() {
    let (primary, link, _first) = stalled_sync("");
    primary.client().ok("CONFIG SET repl-diskless-sync no");
    let late: Vec<_> = (0..3).map(|_| replica_of(primary.port(), "")).collect();
    wait_for_info(&primary, "slave3", "wait_bgsave");
    link.cut();
    late.iter().for_each(|replica| assert_converges(&primary, replica));
    assert!(primary.output().contains("goes to disk first, for 3 replicas"));
}

#[test]
fn plain_sync_gets_a_snapshot_and_then_the_writes() {
    let primary = primary("");
    let mut socket = ask(&primary, "SYNC\r\n");
    let mut snapshot = vec![0; next_line(&mut socket).strip_prefix('$').unwrap().parse().unwrap()];
    socket.read_exact(&mut snapshot).unwrap();
    assert!(snapshot.starts_with(b"REDIS0009"));

    primary.client().ok("SET k v");
    let expected = b"*2\r\n$6\r\nSELECT\r\n$1\r\n0\r\n*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$1\r\nv\r\n";
    let mut stream = vec![0; expected.len()];
    socket.read_exact(&mut stream).unwrap();
    assert_eq!(stream, expected);
}

#[test]
fn n12_a_valkey_too_old_for_field_deadlines_is_told_so() {
    let primary = primary("");
    primary.client().run("HSETEX hash EX 1000 FIELDS 1 field value");
    let answer = next_line(&mut ask(&primary, "REPLCONF version 8.1.0\r\nPSYNC ? -1\r\n"));
    assert!(answer.starts_with("-ERR hash fields have deadlines"), "{answer}");
    assert_eq!(syncs(&primary), (0, 0));
}
