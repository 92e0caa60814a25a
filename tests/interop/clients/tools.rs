//! redis-cli and redis-benchmark.

use std::fs::{self, File};
use std::process::Command;

use standfast_test_harness::{FrameExt, Peer, Server, bulk, node};
use standfast_wire::resp::write_command;

use super::run;

fn tool(name: &str, server: &Server, flags: &[&str]) -> Command {
    let mut command = Command::new(name);
    command.current_dir(server.dir()).args(["-h", "127.0.0.1", "-p", &server.port().to_string()]).args(flags);
    command
}

fn with_keys() -> Server {
    let server = node!().start("--repl-diskless-sync-delay 0");
    let mut client = server.client();
    client.pipeline((0..1000).map(|number| ["SET".into(), format!("key:{number}"), "value".into()]));
    for line in [
        "SET long abcdefghij",
        "RPUSH list a b c",
        "HSET hash a 1",
        "SADD set a b",
        "ZADD ranking 1 a",
        "XADD stream * a 1",
    ] {
        client.run(line);
    }
    server
}

#[test]
fn redis_cli_scans_and_finds_the_biggest_keys() {
    let server = with_keys();
    assert_eq!(run(&mut tool("redis-cli", &server, &["--scan", "--pattern", "key:*"])).lines().count(), 1000);
    let report = run(&mut tool("redis-cli", &server, &["--bigkeys"])).replace(['"', '\''], "");
    for finding in [
        "Sampled 1006 keys",
        "found long has 10 bytes",
        "found list has 3 items",
        "found stream has 1 entries",
    ] {
        assert!(report.contains(finding), "{finding} is not in {report}");
    }
}

#[test]
fn redis_cli_pipes_commands_in() {
    let (server, mut commands) = (node!().start(""), Vec::new());
    (0..20_000).for_each(|number| write_command(&mut commands, &["SADD", "set", &number.to_string()]));
    let input = server.dir().join("commands");
    fs::write(&input, commands).unwrap();
    let report = run(tool("redis-cli", &server, &["--pipe"]).stdin(File::open(input).unwrap()));
    assert!(report.contains("errors: 0, replies: 20000"), "{report}");
    assert_eq!(server.client().run("SCARD set").integer(), 20_000);
}

#[test]
fn redis_cli_fetches_a_dump_that_redis_loads() {
    let (server, mut redis) = (with_keys(), Peer::Redis70.program().prepare());
    server.client().call(&[
        "FUNCTION",
        "LOAD",
        "#!lua name=lib\nredis.register_function('f', function() return 'hi' end)",
    ]);
    run(tool("redis-cli", &server, &["--rdb"]).arg(redis.dir().join("dump.rdb")));
    redis.start("");
    assert_eq!(redis.client().run("DBSIZE").integer(), 1006);
    assert_eq!(redis.client().run("FCALL f 0"), bulk("hi"));
}

#[test]
fn every_default_test_of_redis_benchmark_runs() {
    let server = node!().start("");
    server.client().ok("CONFIG RESETSTAT");
    let report = run(&mut tool("redis-benchmark", &server, &["-n", "200", "-c", "5", "--csv"]));
    assert!(report.lines().all(|line| line.starts_with('"')), "{report}");
    assert!(report.lines().count() > 20 && report.contains("MSET"), "{report}");
    assert_eq!(server.client().run("INFO errorstats").text(), "# Errorstats\r\n");
}
