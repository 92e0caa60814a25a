//! The servers under test, each on a core apart from the load.

use std::process::{Command, Stdio};

use standfast_test_harness::{Frame, Peer, Program, Server, eventually, node};

pub const NAMES: [&str; 4] = ["Standfast", "Valkey 9.1", "Redis 8.2", "Redis 7.0"];
pub const SERVER_CORE: &str = "0";
pub const LOAD_CORE: &str = "1";
pub const VALUE: &str = "v123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";

/// In the order of [`NAMES`].
pub fn programs() -> [Program; 4] {
    [node!(), Peer::Valkey91.program(), Peer::Redis82.program(), Peer::Redis70.program()]
}

pub fn start(program: &Program, core: &str) -> Server {
    let server = program.start("--repl-diskless-sync-delay 0 --client-output-buffer-limit 'replica 0 0 0'");
    pin(server.pid(), core);
    server
}

pub fn pin(pid: u32, core: &str) {
    let pinned =
        Command::new("taskset").args(["-apc", core, &pid.to_string()]).stdout(Stdio::null()).status();
    assert!(pinned.expect("taskset is installed").success(), "cannot pin a process to core {core}");
}

/// Sends `command` for each number below `count`, with that number in place of redis-benchmark's mark.
pub fn fill(server: &Server, command: &str, count: usize) {
    let mut client = server.client();
    for start in (0..count).step_by(2000) {
        let numbered = |number| {
            let line = command.replace("__rand_int__", &format!("{number:012}"));
            line.split(' ').map(str::to_owned).collect::<Vec<_>>()
        };
        let replies = client.pipeline((start..count.min(start + 2000)).map(numbered));
        assert!(!replies.iter().any(|reply| matches!(reply, Frame::Error(_))), "{command} failed");
    }
}

pub fn follow(replica: &Server, primary: &Server) {
    replica.client().ok(&format!("REPLICAOF 127.0.0.1 {}", primary.port()));
    let mut client = replica.client();
    eventually("the replica serves", || client.info("master_link_status") == "up");
}

pub fn wait_until_level(replica: &Server, primary: &Server) {
    let (offset, mut client) = (primary.client().info_number("master_repl_offset"), replica.client());
    eventually("the replica is level", || client.info_number("master_repl_offset") >= offset);
}

/// Of all its threads, in the kernel too.
pub fn cpu_seconds(server: &Server) -> f64 {
    let threads = std::fs::read_dir(format!("/proc/{}/task", server.pid())).unwrap().flatten();
    let stats = threads.filter_map(|thread| std::fs::read_to_string(thread.path().join("schedstat")).ok());
    stats.map(|stat| stat.split(' ').next().unwrap().parse::<f64>().unwrap() / 1e9).sum()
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

/// redis-benchmark with 50 clients, which prints one line of CSV a test.
pub fn load(server: &Server, keys: usize, pipeline: usize, requests: usize, command: &str) -> Command {
    let mut load = Command::new("taskset");
    let options = format!("-p {} -c 50 -r {keys} -P {pipeline} -n {requests} --csv", server.port());
    load.args(["-c", LOAD_CORE, "redis-benchmark"]).args(options.split(' ')).args(command.split(' '));
    load
}
