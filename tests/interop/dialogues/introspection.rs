use standfast_test_harness::Peer::{Redis70, Redis82};
use standfast_test_harness::{Client, FrameExt};

use super::{check, compare};

const DEBUG: &str = "--enable-debug-command local";

fn run_all(client: &mut Client, lines: &str) {
    lines.split(';').for_each(|line| _ = client.run(line));
}

#[test]
fn digests_are_those_of_redis() {
    let dialogue = "DEBUG DIGEST; SET k v; DEBUG DIGEST; SET t 12 EX 1000; XADD s 1-2 a 1 b two; SELECT 3
        RPUSH l a 1 b; SADD i 1 2; SADD w a b; ZADD z 1.5 a inf b 0.1 c; HSET h a 1 b 2; HEXPIRE h 1000 FIELDS 1 a
        DEBUG DIGEST; DEBUG RELOAD; DEBUG DIGEST; SET unsaved v; DEBUG RELOAD NOSAVE; EXISTS unsaved
        DEBUG POPULATE 50; DEBUG POPULATE 5 padded 20; DEBUG POPULATE 5 cut 3; DEBUG POPULATE -1; DEBUG DIGEST
        SELECT 0; DEBUG DIGEST-VALUE k t s none; DEBUG SLEEP 0; DEBUG SET-ACTIVE-EXPIRE 0; DEBUG NOSUCH";
    check(Redis82, DEBUG, dialogue);
    check(Redis82, "", "DEBUG DIGEST");
}

#[test]
fn introspection_checks_its_arguments() {
    let dialogue =
        "SLOWLOG GET -2; SLOWLOG GET x; SLOWLOG GET 0; SLOWLOG GET 1 2; SLOWLOG RESET; LATENCY LATEST
        LATENCY HISTORY none; LATENCY GRAPH none; LATENCY RESET; LATENCY HISTOGRAM none; MEMORY USAGE none
        MEMORY USAGE none SAMPLES -1; MEMORY USAGE none SAMPLES x; MEMORY USAGE none x; MEMORY PURGE
        LOLWUT VERSION x; MULTI; MONITOR; EXEC; MODULE LIST";
    check(Redis70, "", dialogue);
}

#[test]
fn the_slow_log_abridges_commands_and_hides_secrets() {
    compare(Redis82, "--slowlog-log-slower-than 0 --slowlog-max-len 7", |server| {
        let mut client = server.client();
        let (long, many) = ("x".repeat(130), "k ".repeat(40));
        let lines = format!(
            "CLIENT SETNAME app;SET k {long};DEL {many};AUTH user secret;CONFIG SET masterauth secret;NOSUCH;\
             MULTI;GET k;EXEC;HELLO 2 AUTH default secret"
        );
        run_all(&mut client, &lines);
        let entries = client.run("SLOWLOG GET -1");
        entries.items().iter().map(|entry| [3, 5].map(|at| entry.items()[at].clone())).collect::<Vec<_>>()
    });
}

#[test]
fn a_monitor_sees_commands_without_secrets() {
    let seen = compare(Redis82, "", |server| {
        let (mut monitor, mut client) = (server.client(), server.client());
        monitor.ok("MONITOR");
        let lines =
            r#"SET k "a'\"\\\n\x07\xff";AUTH user secret;CONFIG GET port;NOSUCH;SELECT 2;MULTI;GET k;EXEC"#;
        run_all(&mut client, lines);
        let address = client.stream.local_addr().unwrap().to_string();
        let lines =
            [(); 6].map(|()| monitor.read().text().split_once(' ').unwrap().1.replace(&address, "client"));
        (lines, monitor.run("GET k"))
    });
    assert_eq!(seen.0[1], r#"[0 client] "AUTH" "(redacted)" "(redacted)""#);
}

#[test]
fn calls_and_errors_are_counted_as_redis_counts_them() {
    compare(Redis82, "", |server| {
        let mut client = server.client();
        let lines =
            "CONFIG RESETSTAT;SET k v;INCR k;GET;NOSUCH;XLEN k;MULTI;GET k;INCR k;EXEC;CLIENT ID;EXEC";
        run_all(&mut client, lines);
        client.pipeline([&["GET", "k"][..], &["GET", "k"], &["PING"], &["GET", "j"]]);
        let info = client.run("INFO stats commandstats errorstats").text();
        let wanted = ["cmdstat_", "errorstat_", "total_error_replies", "total_commands_processed"];
        let lines = info.lines().filter(|line| wanted.iter().any(|start| line.starts_with(start)));
        let untimed =
            |line: &str| line.split(',').filter(|part| !part.starts_with("usec")).collect::<String>();
        lines.map(untimed).collect::<std::collections::BTreeSet<_>>()
    });
}

#[test]
fn a_full_server_refuses_only_what_would_grow() {
    let dialogue =
        "SET k v; b: MULTI; b: SET j v; CONFIG SET maxmemory 1; b: EXEC; SET j v; APPEND k v; GET k
        EXPIRE k 100; PUBLISH news v; DEL k; CONFIG SET maxmemory-policy volatile-lru; SET j v
        CONFIG SET maxmemory 0; SET j v";
    check(Redis82, "", dialogue);
}
