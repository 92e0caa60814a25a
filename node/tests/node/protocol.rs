//! Requests and replies, in exact bytes.

use std::io::{Read, Write};
use std::net::Shutdown;

use standfast_test_harness::{Peer, Server, bulk, node, ok};

/// All that the node answers to `bytes`, up to its closing the connection.
fn exchange(server: &Server, bytes: &[u8]) -> String {
    let mut stream = server.client().stream;
    stream.write_all(bytes).unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    let mut answer = String::new();
    stream.read_to_string(&mut answer).unwrap();
    answer
}

#[test]
fn inline_and_array_requests_mix_in_one_pipeline() {
    let server = node!().start("");
    let requests = b"set a \"b c\"\r\n\r\n*0\r\n*2\r\n$3\r\nGET\r\n$1\r\na\r\nPING\nQUIT\r\n";
    assert_eq!(exchange(&server, requests), "+OK\r\n$3\r\nb c\r\n+PONG\r\n+OK\r\n");
}

#[test]
fn a_malformed_request_is_named_after_those_before_it_are_answered() {
    let server = node!().start("");
    assert_eq!(
        exchange(&server, b"PING\r\n*1\r\n:1\r\nPING\r\n"),
        "+PONG\r\n-ERR Protocol error: expected '$', got ':'\r\n"
    );
    assert_eq!(exchange(&server, b"*1\r\n$9999999999\r\n"), "-ERR Protocol error: invalid bulk length\r\n");
}

#[test]
fn an_error_that_quotes_a_line_break_stays_one_reply() {
    let server = node!().start("");
    let answer = exchange(&server, b"*1\r\n$6\r\na\r\n+OK\r\n");
    assert_eq!(answer, "-ERR unknown command 'a  +OK', with args beginning with: \r\n");
}

#[test]
fn http_is_turned_away_before_its_body_runs() {
    let server = node!().start("");
    assert_eq!(
        exchange(&server, b"POST / HTTP/1.1\r\n\r\nSET a b\r\n"),
        "-ERR This is not an HTTP server\r\n"
    );
}

#[test]
fn a_long_pipeline_is_answered_in_order_on_one_worker_or_two() {
    for threads in [1, 2] {
        let server = node!().start(&format!("--io-threads {threads}"));
        let mut client = server.client();
        let value = |n: usize| n.to_string().repeat(n % 500);
        let sets = client.pipeline((0..5000).map(|n| ["SET".into(), format!("key{n}"), value(n)]));
        assert!(sets.iter().all(|reply| *reply == ok()));
        let gets = client.pipeline((0..5000).map(|n| ["GET".into(), format!("key{n}")]));
        assert!(gets.into_iter().eq((0..5000).map(|n| bulk(value(n)))));
    }
}

#[test]
fn a_value_of_many_megabytes_comes_back_whole() {
    let server = node!().start("");
    let (mut client, value) = (server.client(), "0123456789".repeat(2_000_000));
    assert_eq!(client.call(&["SET", "large", &value]), ok());
    assert!(client.run("GET large") == bulk(value));
}

#[test]
fn odd_requests_are_answered_as_redis_answers_them() {
    let requests = [
        "*-5\r\nPING\r\n",
        "*-0\r\nPING\r\n",
        "*+1\r\n",
        "*01\r\n",
        "*\r\n",
        "*2147483648\r\n",
        "*11\r\n",
        "*1\r\n$-0\r\n\r\n",
        "*1\r\n$-1\r\n",
        "*1\r\n$ 4\r\nPING\r\n",
        "*1\r\n$16385\r\n",
        "*1\r\n*1\r\n$4\r\nPING\r\n",
        "*1\r\n$0\r\n\r\n",
        " \t\r\n\nECHO\t'a\\'b'\n",
        "ECHO \"\\x41\\xZZ\\q\"\r\n",
        "ECHO \"a\"b\r\n",
        "HELLO 4\r\nHELLO x\r\n",
    ];
    for flags in ["", "--requirepass secret"] {
        let (server, redis) = (node!().start(flags), Peer::Redis82.start(flags));
        for request in requests.map(str::as_bytes) {
            assert_eq!(exchange(&server, request), exchange(&redis, request), "{}", request.escape_ascii());
        }
    }
}
