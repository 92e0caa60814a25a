//! The servers under test, each on a core apart from the load.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use standfast_test_harness::{Peer, Program, Server, eventually, node};

use crate::generator::{connect, encode};

pub const NAMES: [&str; 4] = ["Standfast", "Valkey 9.1", "Redis 8.2", "Redis 7.0"];
pub const SERVER_CORE: &str = "0";
pub const LOAD_CORE: &str = "1";
pub const BOTH_CORES: &str = "0,1";
pub const FLAGS: &str = "--repl-diskless-sync-delay 0 --client-output-buffer-limit 'replica 0 0 0'";
pub const CLIENTS: usize = 50;
pub const ROUNDS: usize = 5;
pub const RATE_KEYS: usize = 1_000_000;
pub const SIZE_KEYS: usize = 5_000_000;
pub const SET: &str = "SET key:__rand_int__ VALUE";
pub const VALUE: &str = "v123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";

/// In the order of [`NAMES`].
pub fn programs() -> [Program; 4] {
    [node!(), Peer::Valkey91.program(), Peer::Redis82.program(), Peer::Redis70.program()]
}

pub fn start(program: &Program, core: &str) -> Server {
    let server = program.start(FLAGS);
    pin(server.pid(), core);
    server
}

pub fn pin(pid: u32, core: &str) {
    let pinned =
        Command::new("taskset").args(["-apc", core, &pid.to_string()]).stdout(Stdio::null()).status();
    assert!(pinned.expect("taskset is installed").success(), "cannot pin a process to core {core}");
}

/// The command with the value, and with this number in place of redis-benchmark's mark.
pub fn numbered(command: &str, number: usize) -> String {
    command.replace("__rand_int__", &format!("{number:012}")).replace("VALUE", VALUE)
}

/// Sends `command` for each number below `count`.
pub fn fill(server: &Server, command: &str, count: usize) {
    const BATCH: usize = 1000;
    let (mut request, mut socket) = (Vec::new(), connect(server.port()));
    encode(&numbered(command, 0), &mut request);
    let digits_at = request.windows(12).position(|it| it == b"000000000000");
    let (mut batch, mut replies) = (request.repeat(BATCH), BufReader::new(socket.try_clone().unwrap()));
    let mut reply = Vec::new();
    for start in (0..count).step_by(BATCH) {
        for (number, request) in (start..).zip(batch.chunks_mut(request.len())) {
            digits_at.inspect(|&at| write!(&mut request[at..], "{number:012}").unwrap());
        }
        let len = BATCH.min(count - start);
        socket.write_all(&batch[..len * request.len()]).unwrap();
        for _ in 0..len {
            reply.clear();
            replies.read_until(b'\n', &mut reply).unwrap();
            assert!(matches!(reply[..], [b'+' | b':', ..]), "{command}: {}", reply.escape_ascii());
        }
    }
}

pub fn follow(replica: &Server, primary: &Server) {
    replica.client().ok(&format!("REPLICAOF 127.0.0.1 {}", primary.port()));
    let mut client = replica.client();
    eventually("the replica serves", || client.info("master_link_status") == "up");
}

/// Of all its threads, in the kernel too. A thread that has ended counts, to the clock's tick.
pub fn cpu_seconds(server: &Server) -> f64 {
    let threads = std::fs::read_dir(format!("/proc/{}/task", server.pid())).unwrap().flatten();
    let stats = threads.filter_map(|thread| std::fs::read_to_string(thread.path().join("schedstat")).ok());
    let of_living: f64 =
        stats.map(|stat| stat.split(' ').next().unwrap().parse::<f64>().unwrap() / 1e9).sum();
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", server.pid())).unwrap();
    let ticks =
        stat.rsplit(") ").next().unwrap().split(' ').skip(11).take(2).map(|it| it.parse::<f64>().unwrap());
    of_living.max(ticks.sum::<f64>() / 100.0)
}

/// Its resident bytes and those of its children, with shared pages counted once.
pub fn memory_bytes(server: &Server) -> f64 {
    let of = |pid: &str| {
        let rollup = std::fs::read_to_string(format!("/proc/{pid}/smaps_rollup")).ok()?;
        let line = rollup.lines().find_map(|line| line.strip_prefix("Pss:"))?;
        line.split_whitespace().next()?.parse::<f64>().ok()
    };
    let pid = server.pid().to_string();
    let children = std::fs::read_to_string(format!("/proc/{pid}/task/{pid}/children")).unwrap_or_default();
    children.split_whitespace().chain([&pid[..]]).filter_map(of).sum::<f64>() * 1024.0
}

/// redis-benchmark which prints one line of CSV a test.
pub fn load(server: &Server, keys: usize, pipeline: usize, requests: usize, command: &str) -> Command {
    let mut load = Command::new("taskset");
    let options = format!("-p {} -c {CLIENTS} -r {keys} -P {pipeline} -n {requests} --csv", server.port());
    load.args(["-c", LOAD_CORE, "redis-benchmark"])
        .args(options.split(' '))
        .args(command.replace("VALUE", VALUE).split(' '));
    load
}
