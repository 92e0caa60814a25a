//! An upstream that sends what the node cannot use.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use standfast_test_harness::bulk;

use super::*;

const EMPTY_SNAPSHOT: &[u8] = b"REDIS0009\xff\0\0\0\0\0\0\0\0";

/// A node with one key, and the socket of an upstream that has sent it `snapshot`.
fn sync_with(snapshot: &[u8]) -> (Server, TcpStream) {
    let (listener, replica) = (TcpListener::bind("127.0.0.1:0").unwrap(), primary(""));
    replica.client().ok("SET old 1");
    follow(&replica, listener.local_addr().unwrap().port());
    let (mut socket, _) = listener.accept().unwrap();
    write!(
        socket,
        "+PONG\r\n+OK\r\n+OK\r\n+OK\r\n+FULLRESYNC {} 0\r\n\n${}\r\n",
        "a".repeat(40),
        snapshot.len()
    )
    .unwrap();
    socket.write_all(snapshot).unwrap();
    (replica, socket)
}

#[test]
fn a_command_that_cannot_be_applied_takes_the_replica_out_of_sync() {
    let (replica, mut socket) = sync_with(EMPTY_SNAPSHOT);
    wait_for_info(&replica, "master_link_status", "up");
    socket
        .write_all(b"*2\r\n$8\r\nJSON.SET\r\n$6\r\nsecret\r\n*3\r\n$3\r\nSET\r\n$5\r\nlater\r\n$1\r\n1\r\n")
        .unwrap();
    wait_for_info(&replica, "replica_last_fault", "cannot apply JSON.SET");

    let mut client = replica.client();
    assert_eq!(client.info("master_link_status"), "down");
    assert_ne!(client.info("master_replid"), "a".repeat(40));
    assert_eq!(client.run("GET later"), Frame::Null);
    assert!(replica.output().contains("cannot apply JSON.SET") && !replica.output().contains("secret"));
    let mut acknowledged = String::new();
    socket.read_to_string(&mut acknowledged).unwrap();
    assert!(acknowledged.split("ACK\r\n").skip(1).all(|rest| rest.starts_with("$1\r\n0\r\n")));
}

#[test]
fn n12_a_snapshot_that_cannot_be_read_is_named_and_wipes_nothing() {
    let cases: [(&[u8], &str); 3] = [
        (b"REDIS0042\xff\0\0\0\0\0\0\0\0", "REDIS0042 is not supported"),
        (b"REDIS0009\xff\x01\0\0\0\0\0\0\0", "checksum"),
        (b"REDIS0009\x00\x01k", "ends too early"),
    ];
    for (snapshot, cause) in cases {
        let (replica, _socket) = sync_with(snapshot);
        wait_for_info(&replica, "replica_last_fault", cause);
        assert_eq!(replica.client().info("master_link_status"), "down");
        assert_eq!(replica.client().run("GET old"), bulk("1"));
    }
}

#[test]
fn a_name_that_does_not_resolve_leaves_the_node_serving() {
    // Too long for a DNS label, so the lookup fails without asking any server.
    let replica = primary(&format!("--replicaof {}.invalid 6379", "x".repeat(64)));
    wait_for_info(&replica, "master_link_error", "lookup");
    let upstream = primary("");
    replica.client().ok(&format!("REPLICAOF localhost {}", upstream.port()));
    wait_until_level(&upstream, &replica);
}
