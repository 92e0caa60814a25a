//! What a large data set costs: memory, and the time and memory of a full sync.

use std::process::Stdio;
use std::time::{Duration, Instant};

use standfast_test_harness::{Program, Server};

use crate::contender::{self, LOAD_CORE, SERVER_CORE, VALUE, fill, follow, load, memory_bytes};
use crate::report::{self, Better};

const KEYS: usize = 5_000_000;
const SET: &str = "SET key:__rand_int__ VALUE";
const SYNC_ROUNDS: usize = 3;

const MEMORY: &[(&str, &str, usize)] = &[
    ("Memory a string", SET, KEYS),
    ("Memory a hash of 4", "HSET key:__rand_int__ name ada city london born 1815 role author", KEYS / 5),
    ("Memory a list of 4", "RPUSH key:__rand_int__ north south east west", KEYS / 5),
    ("Memory a set of 4", "SADD key:__rand_int__ north south east west", KEYS / 5),
    ("Memory a sorted set of 4", "ZADD key:__rand_int__ 1 north 2 south 3 east 4 west", KEYS / 5),
];
const SYNC_TIME: &str = "Full sync, until the replica serves";
const SYNC_MEMORY: &str = "Full sync under overwrites, the primary's peak to its size";

pub fn run(is_wanted: &dyn Fn(&str) -> bool) {
    let memory: Vec<_> = MEMORY.iter().filter(|(name, ..)| is_wanted(name)).collect();
    let has_syncs = is_wanted(SYNC_TIME) || is_wanted(SYNC_MEMORY);
    if has_syncs || !memory.is_empty() {
        report::heading("Lower is better", &[]);
    }
    let programs = contender::programs();
    for (name, command, keys) in memory {
        let bytes = programs.each_ref().map(|program| filled(program, command, *keys).1 / *keys as f64);
        report::row(name, &[bytes], Better::Lower, |bytes| format!("{bytes:.0} B"), &[]);
    }
    if has_syncs {
        let primaries = programs.each_ref().map(|program| filled(program, SET, KEYS).0);
        let each = |measure: fn(&Program, &Server) -> f64| {
            std::array::from_fn(|it| measure(&programs[it], &primaries[it]))
        };
        let rounds: Vec<_> = (0..SYNC_ROUNDS).map(|_| each(sync_seconds)).collect();
        report::row(SYNC_TIME, &rounds, Better::Lower, |seconds| format!("{seconds:.1} s"), &[]);
        report::row(SYNC_MEMORY, &[each(peak_in_sync)], Better::Lower, |growth| format!("{growth:.2}"), &[]);
    }
}

/// A server with the keys, and the memory that they added.
fn filled(program: &Program, command: &str, keys: usize) -> (Server, f64) {
    let server = contender::start(program, SERVER_CORE);
    let empty = memory_bytes(&server);
    fill(&server, &command.replace("VALUE", VALUE), keys);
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
    let mut writes = load(primary, KEYS, 1, 10_000_000, &SET.replace("VALUE", VALUE));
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
