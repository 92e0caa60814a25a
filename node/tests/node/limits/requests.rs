//! What one client can send.

use std::io::Write;

use standfast_node::rdb::Checksum;
use standfast_test_harness::{Client, Frame, FrameExt, Server, eventually, node, ok};

use super::{MIB, flood, within_memory};

#[track_caller]
fn is_refused(server: &Server, request: &[u8], complaint: &str) {
    let mut client = server.client();
    client.stream.write_all(request).unwrap();
    assert_eq!(client.read().error(), format!("ERR Protocol error: {complaint}"));
    assert!(client.is_closed());
}

#[test]
fn a_request_past_a_limit_is_refused_before_the_rest_of_it_arrives() {
    let server = node!().start("");
    is_refused(&server, b"*2147483648\r\n", "invalid multibulk length");
    is_refused(&server, b"*1\r\n$536870913\r\n", "invalid bulk length");
    is_refused(&server, b"*1\r\n$1111111111111111111", "invalid bulk length");
    is_refused(&server, b"*1\r\n*1\r\n", "expected '$', got '*'");
    is_refused(&server, &[b'a'; 64 * 1024], "too big inline request");
    server.client().ok("CONFIG SET requirepass secret");
    is_refused(&server, b"*11\r\n", "unauthenticated multibulk length");
    is_refused(&server, b"*1\r\n$16385\r\n", "unauthenticated bulk length");
}

#[test]
fn a_claimed_length_allocates_nothing() {
    let server = node!().start("");
    let claim = |_| {
        let mut client = server.client();
        client.stream.write_all(b"PING\r\n*2147483647\r\n$536870912\r\nstart").unwrap();
        client.read();
        client
    };
    within_memory(&server, 16, || {
        let _waiting: Vec<Client> = (0..50).map(claim).collect();
        assert!(server.client().info_number("used_memory") < 32 * MIB as u64);
    });
}

#[test]
fn a_request_without_end_is_cut_off_at_the_query_buffer_limit() {
    let server = node!().start("--client-query-buffer-limit 2mb");
    let mut client = server.client();
    within_memory(&server, 24, || {
        client.stream.write_all(b"*1\r\n$536870912\r\n").unwrap();
        flood(&client.stream, b"a");
        // The error is lost if the reset of the connection overtakes it.
        if let Ok(reply) = client.try_read() {
            assert!(reply.error().contains("client-query-buffer-limit"));
        }
        assert!(client.is_closed());
    });
}

#[test]
fn a_client_that_reads_nothing_is_closed_at_the_output_buffer_limit() {
    let server = node!().start("--client-output-buffer-limit normal 2mb 0 0");
    let (mut admin, mut client) = (server.client(), server.client());
    admin.run("SETRANGE large 500000 a");
    within_memory(&server, 48, || {
        client.stream.write_all(&b"GET large\r\n".repeat(1000)).unwrap();
        eventually("it is closed", || admin.info_number("client_output_buffer_limit_disconnections") == 1);
    });
}

fn restore(client: &mut Client, content: &[u8]) -> Frame {
    let mut payload = [content, &[12, 0]].concat();
    payload.extend(Checksum::of(&payload).to_le_bytes());
    client.call(&[&b"RESTORE"[..], b"key", b"0", &payload, b"REPLACE"])
}

/// A string of the RDB format that unpacks to 264 bytes for each repeat.
fn compressed(repeats: u32) -> Vec<u8> {
    let length = |length: u32| [&[0x80], &length.to_be_bytes()[..]].concat();
    let packed = [b"\0a".to_vec(), b"\xE0\xFF\0".repeat(repeats as usize)].concat();
    [vec![0xC3], length(packed.len() as u32), length(1 + 264 * repeats), packed].concat()
}

#[test]
fn a_payload_takes_no_more_memory_than_it_may_unpack_to() {
    let server = node!().start("--client-query-buffer-limit 2mb");
    let mut client = server.client();
    within_memory(&server, 32, || {
        assert_eq!(restore(&mut client, &[vec![0], compressed(4000)].concat()), ok());
        let (string, list) = ([vec![0], compressed(400_000)], [vec![1, 60], compressed(4000).repeat(60)]);
        for content in [string.concat(), list.concat()] {
            assert!(restore(&mut client, &content).error().ends_with("more than client-query-buffer-limit"));
        }
        for kind in 0..=25 {
            assert_eq!(
                restore(&mut client, &[kind, 0x80, 0x7F, 0xFF, 0xFF, 0xFF]).error(),
                "ERR Bad data format"
            );
        }
    });
}
