//! The longest that one client waits for an answer while the server has large work to do.

use std::io::{Read, Write};
use std::time::{Duration, Instant, UNIX_EPOCH};

use standfast_test_harness::{Client, Frame, Program, Server};

use crate::contender::{self, BOTH_CORES, RATE_KEYS, SET, SIZE_KEYS, fill, numbered};
use crate::generator::{connect, encode};
use crate::report::{Better, Report};

const ROUNDS: usize = 3;
const GET: &str = "GET key:__rand_int__";
const SADD: &str = "SADD large member:__rand_int__";

const ROWS: [&str; 6] = [
    "Pause in growing to five million keys",
    "Pause in a snapshot of them",
    "Pause as a million keys expire at once",
    "Pause in growing one set to five million",
    "Pause in a snapshot of that set",
    "Pause in its removal",
];

pub fn run(report: &mut Report) {
    if !report.wants("Pause") {
        return;
    }
    report.heading("Longest pause", &[]);
    let programs = contender::programs();
    let rounds = [(); ROUNDS].map(|()| programs.each_ref().map(pauses));
    for (row, name) in ROWS.into_iter().enumerate() {
        let rounds = rounds.map(|round| round.map(|pauses| pauses[row].as_secs_f64()));
        report.row(name, &rounds, Better::Lower, |seconds| format!("{:.1} ms", seconds * 1000.0), &[]);
    }
}

/// In the order of [`ROWS`].
fn pauses(program: &Program) -> [Duration; ROWS.len()] {
    let server = contender::start(program, BOTH_CORES);
    let (growth, snapshot) = (in_growth(&server, SET, b"+OK\r\n"), in_snapshot(&server, SET));
    drop(server);
    let expiry = in_expiry(program);
    let server = contender::start(program, BOTH_CORES);
    let (set_growth, set_snapshot) = (in_growth(&server, SADD, b":1\r\n"), in_snapshot(&server, SADD));
    [growth, snapshot, expiry, set_growth, set_snapshot, in_removal(&server)]
}

fn timed(client: &mut Client, command: &str) -> (Duration, Frame) {
    let (line, started) = (numbered(command, fastrand::usize(..SIZE_KEYS)), Instant::now());
    let reply = client.run(&line);
    assert!(!matches!(reply, Frame::Error(_)), "{command} failed");
    (started.elapsed(), reply)
}

/// Sends `first`, then `probe` with short rests, until the work `is_done`.
fn longest(
    server: &Server,
    first: &str,
    probe: &str,
    mut is_done: impl FnMut(&mut Client) -> bool,
) -> Duration {
    let mut client = server.client();
    let mut longest = timed(&mut client, first).0;
    loop {
        for _ in 0..200 {
            longest = longest.max(timed(&mut client, probe).0);
            std::thread::sleep(Duration::from_micros(100));
        }
        let asked = Instant::now();
        let is_done = is_done(&mut client);
        longest = longest.max(asked.elapsed());
        if is_done {
            return longest;
        }
    }
}

/// The client itself adds the items, 32 at a time.
fn in_growth(server: &Server, command: &str, reply: &[u8]) -> Duration {
    let (mut socket, replies) = (connect(server.port()), reply.repeat(32));
    let (mut batch, mut answer) = (Vec::new(), replies.clone());
    let pause = |start: usize| {
        batch.clear();
        (start..start + 32).for_each(|number| encode(&numbered(command, number), &mut batch));
        let started = Instant::now();
        socket.write_all(&batch).and_then(|()| socket.read_exact(&mut answer)).unwrap();
        assert!(answer == replies, "{command} failed");
        started.elapsed()
    };
    (0..SIZE_KEYS).step_by(32).map(pause).max().unwrap_or_default()
}

fn in_snapshot(server: &Server, probe: &str) -> Duration {
    longest(server, "BGSAVE", probe, |client| client.info("rdb_bgsave_in_progress") == "0")
}

fn in_expiry(program: &Program) -> Duration {
    let server = contender::start(program, BOTH_CORES);
    let deadline = UNIX_EPOCH.elapsed().unwrap() + Duration::from_secs(6);
    fill(&server, &format!("{SET} PXAT {}", deadline.as_millis()), RATE_KEYS);
    let ahead =
        deadline.checked_sub(UNIX_EPOCH.elapsed().unwrap()).expect("the keys are set before they expire");
    std::thread::sleep(ahead.saturating_sub(Duration::from_millis(100)));
    longest(&server, "PING", GET, |client| client.run("DBSIZE") == Frame::Integer(0))
}

fn in_removal(server: &Server) -> Duration {
    longest(server, "DEL large", GET, |client| client.info("lazyfree_pending_objects") == "0")
}
