//! The node against itself: with a second worker, and with ten times the keys.

use std::time::Instant;

use standfast_test_harness::{Server, node};

use crate::contender::{
    self, BOTH_CORES, FLAGS, RATE_KEYS, ROUNDS, SERVER_CORE, SET, SIZE_KEYS, VALUE, cpu_seconds, fill,
    memory_bytes, pin,
};
use crate::generator::{Batch, Generator};
use crate::report::{Report, median, print_heading, print_row, thousands};

pub fn run(report: &Report) {
    if report.wants("Two workers") {
        workers();
    }
    if report.wants("Fifty million keys") {
        keys();
    }
}

/// The load shares the two cores with the workers, so these are rates by the clock.
fn workers() {
    print_heading(&["Requests a second", "One worker", "Two workers", "Ratio"]);
    let servers = [1, 2].map(|count| node!().start(&format!("{FLAGS} --io-threads {count}")));
    for server in &servers {
        pin(server.pid(), BOTH_CORES);
        fill(server, SET, RATE_KEYS);
    }
    let value = format!("${}\r\n{VALUE}\r\n", VALUE.len());
    for (pipeline, requests) in [(1, 100_000), (32, 1_280_000), (256, 1_280_000)] {
        for (name, command, reply) in [("GET", "GET key:__rand_int__", &value[..]), ("SET", SET, "+OK\r\n")] {
            let load = Generator::new(&Batch { command, reply, pipeline, waits: false }, RATE_KEYS, requests);
            let rate = |server: &Server| {
                let started = Instant::now();
                load.run(server.port());
                requests as f64 / started.elapsed().as_secs_f64()
            };
            let rounds: Vec<_> = (0..ROUNDS).map(|_| servers.each_ref().map(rate)).collect();
            let [one, two] = [0, 1].map(|at| thousands(median(rounds.iter().map(|round| round[at]))));
            let ratio = median(rounds.iter().map(|[one, two]| two / one));
            print_row(&[format!("{name}, pipeline {pipeline}"), one, two, format!("{ratio:.2}x")]);
        }
    }
}

fn keys() {
    print_heading(&["A key", "Memory", "CPU time to add it", "To save it", "To load it"]);
    for keys in [SIZE_KEYS, 10 * SIZE_KEYS] {
        let mut server = contender::start(&node!(), SERVER_CORE);
        let empty = memory_bytes(&server);
        fill(&server, SET, keys);
        let (memory, added) = (memory_bytes(&server) - empty, cpu_seconds(&server));
        server.client().ok("SAVE");
        let saved = cpu_seconds(&server) - added;
        server.kill();
        server.start(FLAGS);
        assert_eq!(server.client().run("DBSIZE"), standfast_test_harness::Frame::Integer(keys as i64));
        let times = [added, saved, cpu_seconds(&server)]
            .map(|seconds| format!("{:.0} ns", seconds * 1e9 / keys as f64));
        let head = [format!("of {} million", keys / 1_000_000), format!("{:.0} B", memory / keys as f64)];
        print_row(&[&head[..], &times].concat());
    }
}
