//! What strangers can hold on each port.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use rustix::process::{Pid, Resource, Rlimit, prlimit};
use standfast_test_harness::{Client, FrameExt, Port, bulk, eventually, node};
use standfast_wire::control::{Notice, Settings};

use super::{flood, within_memory};
use crate::member::{Member, connect};

fn crowd(port: &Port, count: usize) -> Vec<TcpStream> {
    (0..count).map(|_| connect(port)).collect()
}

/// A client that has got in, once an earlier one has made room.
fn admitted(connect: impl Fn() -> Client) -> Client {
    let mut admitted = None;
    eventually("there is room", || {
        let mut client = connect();
        admitted = client.try_run("PING a").is_ok_and(|reply| reply == bulk("a")).then_some(client);
        admitted.is_some()
    });
    admitted.unwrap()
}

#[test]
fn the_client_port_and_the_sentinel_port_each_take_maxclients() {
    let node = Member::start("");
    let mut first = node.server.client();
    first.ok("CONFIG SET maxclients 2");
    let _second = admitted(|| node.server.client());
    assert_eq!(node.server.client().read().error(), "ERR max number of clients reached");

    let seated = [(); 2].map(|()| admitted(|| node.sentinel_client()));
    assert!(node.sentinel_client().is_closed());
    drop(seated);
    admitted(|| node.sentinel_client());
}

#[test]
fn clients_leave_the_node_files_to_open() {
    let server = node!().start("");
    let mut admin = server.client();
    let limit = Rlimit { current: Some(200), maximum: Some(200) };
    prlimit(Pid::from_raw(server.pid() as i32), Resource::Nofile, limit).unwrap();
    let mut crowd: Vec<Client> = (0..250).map(|_| server.client()).collect();
    let admitted =
        crowd.iter_mut().filter_map(|client| client.try_run("ECHO a").ok()).filter(|it| *it == bulk("a"));
    assert!(admitted.count() < 100);
    assert_eq!(admin.info_number("maxclients"), 100);
    admin.ok("SAVE");
}

#[test]
fn idle_strangers_give_way_to_the_operator_and_the_probes() {
    let node = Member::start("");
    let mut operator = node.call(&Member::hello(), None);
    operator.next();
    let mut crowds = [crowd(&node.control_port, 100), crowd(&node.health_port, 100)];
    node.seal(1);
    assert!(node.answers("/livez") && node.answers("/metrics"));
    for crowd in &mut crowds {
        assert_eq!(crowd[0].read(&mut [0]).unwrap(), 0);
    }
    let is_sealed = |notice| matches!(notice, Notice::Report(it) if it.standing.epoch.0 == 1);
    assert!(operator.take(400).any(is_sealed));
}

#[test]
fn a_greeting_past_its_limit_is_refused() {
    let node = Member::start("");
    let (mut socket, mut answer) = (connect(&node.control_port), String::new());
    socket.write_all(&[b' '; 16 * 1024]).unwrap();
    BufReader::new(socket).read_line(&mut answer).unwrap();
    assert!(answer.contains("a line is longer than 16384 bytes"), "{answer}");
}

#[test]
fn settings_as_large_as_kubernetes_allows_are_taken() {
    let node = Member::start("");
    let users = "# A long note on who may come in.\n".repeat(30_000) + "user app on nopass";
    assert_eq!(node.configure(Settings { users, ..Default::default() }), [""; 0]);
    node.server.client().ok("AUTH app any");
}

#[test]
fn a_stranger_who_only_sends_costs_little() {
    let node = Member::start("");
    within_memory(&node.server, 24, || {
        flood(&connect(&node.control_port), b" ");
        flood(&connect(&node.health_port), b"GET /metrics HTTP/1.1\r\n\r\n");
        flood(&connect(&node.health_port), b"a");
        flood(&connect(&node.sentinel_port), b"HELLO\r\n");
    });
    assert!(node.answers("/livez"));
}

#[test]
fn a_sentinel_client_has_few_and_short_subscriptions() {
    let node = Member::start("");
    let mut client = node.sentinel_client();
    assert!(client.call(&["SUBSCRIBE", &"a".repeat(257)]).error().contains("up to 256 bytes"));
    let replies = client.pipeline((0..65).map(|channel| ["SUBSCRIBE".into(), channel.to_string()]));
    assert_eq!(replies[63].items()[2].integer(), 64);
    assert!(replies[64].error().contains("64 subscriptions"));
}

#[test]
fn a_stranger_who_reads_no_replies_is_not_read_from_but_loses_none() {
    let server = node!().start("--requirepass secret");
    within_memory(&server, 24, || flood(&server.client().stream, b"HELLO\r\n"));

    let mut client = server.client();
    let replies = client.pipeline([&["HELLO"][..]; 1000].into_iter().chain([&["AUTH", "secret"][..]]));
    assert!(replies[999].error().starts_with("NOAUTH"));
    assert_eq!(replies[1000].text(), "OK");
}
