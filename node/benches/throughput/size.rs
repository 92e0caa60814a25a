//! What a large data set costs: memory, a full sync, and a start.

use std::process::Stdio;
use std::time::{Duration, Instant};

use standfast_test_harness::{Frame, Program, Server};

use crate::contender::{
    self, FLAGS, LOAD_CORE, SERVER_CORE, SET, SIZE_KEYS as KEYS, fill, follow, load, memory_bytes,
};
use crate::report::{Better, Report};

const TIME_ROUNDS: usize = 3;

const MEMORY: &[(&str, &str)] = &[
    ("Memory a string", SET),
    ("Memory a hash of 4", "HSET key:__rand_int__ name ada city london born 1815 role author"),
    ("Memory a list of 4", "RPUSH key:__rand_int__ north south east west"),
    ("Memory a set of 4", "SADD key:__rand_int__ north south east west"),
    ("Memory a sorted set of 4", "ZADD key:__rand_int__ 1 north 2 south 3 east 4 west"),
];
const SYNC_TIME: &str = "Full sync, until the replica serves";
const SYNC_MEMORY: &str = "Full sync under overwrites, peak memory to size";
const LOAD_TIME: &str = "Loading at start";

pub fn run(report: &mut Report) {
    let memory: Vec<_> = MEMORY.iter().filter(|(name, ..)| report.wants(name)).collect();
    let has_times = [SYNC_TIME, SYNC_MEMORY, LOAD_TIME].into_iter().any(|name| report.wants(name));
    if has_times || !memory.is_empty() {
        report.heading("Lower is better", &[]);
    }
    let programs = contender::programs();
    for (name, command) in memory {
        let bytes = programs.each_ref().map(|program| filled(program, command).1 / KEYS as f64);
        report.row(name, &[bytes], Better::Lower, |bytes| format!("{bytes:.0} B"), &[]);
    }
    if has_times {
        let mut primaries = programs.each_ref().map(|program| filled(program, SET).0);
        let each = |measure: fn(&Program, &Server) -> f64| {
            std::array::from_fn(|it| measure(&programs[it], &primaries[it]))
        };
        let seconds = |seconds| format!("{seconds:.1} s");
        let rounds: Vec<_> = (0..TIME_ROUNDS).map(|_| each(sync_seconds)).collect();
        report.row(SYNC_TIME, &rounds, Better::Lower, seconds, &[]);
        report.row(SYNC_MEMORY, &[each(peak_in_sync)], Better::Lower, |growth| format!("{growth:.2}"), &[]);
        primaries.iter().for_each(|primary| primary.client().ok("SAVE"));
        let rounds: Vec<_> = (0..TIME_ROUNDS).map(|_| primaries.each_mut().map(restart_seconds)).collect();
        report.row(LOAD_TIME, &rounds, Better::Lower, seconds, &[]);
    }
}

fn restart_seconds(server: &mut Server) -> f64 {
    server.kill();
    let started = Instant::now();
    server.start(FLAGS);
    let seconds = started.elapsed().as_secs_f64();
    assert_eq!(server.client().run("DBSIZE"), Frame::Integer(KEYS as i64));
    seconds
}

/// A server with the keys, and the memory that they added.
fn filled(program: &Program, command: &str) -> (Server, f64) {
    let server = contender::start(program, SERVER_CORE);
    let empty = memory_bytes(&server);
    fill(&server, command, KEYS);
    let added = memory_bytes(&server) - empty;
    (server, added)
}

fn sync_seconds(program: &Program, primary: &Server) -> f64 {
    let replica = contender::start(program, LOAD_CORE);
    replica.client().ok("CONFIG SET repl-diskless-load swapdb");
    let started = Instant::now();
    follow(&replica, primary);
    started.elapsed().as_secs_f64()
}

fn peak_in_sync(program: &Program, primary: &Server) -> f64 {
    let size = memory_bytes(primary);
    let mut writes = load(primary, KEYS, 1, 10_000_000, SET);
    let mut writes = writes.stdout(Stdio::null()).spawn().expect("redis-benchmark runs");
    let peak = std::thread::scope(|scope| {
        let (sync, mut peak) = (scope.spawn(|| sync_seconds(program, primary)), size);
        while !sync.is_finished() {
            peak = peak.max(memory_bytes(primary));
            std::thread::sleep(Duration::from_millis(100));
        }
        peak
    });
    writes.kill().and(writes.wait()).expect("redis-benchmark ends");
    peak / size
}
