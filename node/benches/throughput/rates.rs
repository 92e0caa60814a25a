//! Requests a second of the server's own CPU time.

use standfast_test_harness::{FrameExt, Program, Server};

use crate::contender::{self, RATE_KEYS as KEYS, ROUNDS, SERVER_CORE, SET, cpu_seconds, fill, follow, load};
use crate::report::{Better, Report, median, thousands};

struct Row {
    name: &'static str,
    command: &'static str,
    pipeline: usize,
    requests: usize,
    /// Run this many times before the rounds.
    preparation: (&'static str, usize),
    has_replica: bool,
}

const fn row(name: &'static str, command: &'static str, preparation: (&'static str, usize)) -> Row {
    Row { name, command, pipeline: 32, requests: 640_000, preparation, has_replica: false }
}

const NOTHING: (&str, usize) = ("PING", 0);
const ROWS: &[Row] = &[
    Row { pipeline: 1, requests: 60_000, ..row("GET, no pipeline", "GET key:__rand_int__", (SET, KEYS)) },
    Row { pipeline: 1, requests: 60_000, ..row("SET, no pipeline", SET, (SET, KEYS)) },
    row("GET, pipeline 32", "GET key:__rand_int__", (SET, KEYS)),
    row("SET, pipeline 32", SET, (SET, KEYS)),
    Row { has_replica: true, ..row("SET, pipeline 32, with a replica", SET, (SET, KEYS)) },
    row("HSET", "HSET hash field:__rand_int__ VALUE", NOTHING),
    row("LPUSH", "LPUSH list VALUE", NOTHING),
    row("LPOP", "LPOP list", ("LPUSH list VALUE", 640_000 * ROUNDS)),
    row("SADD", "SADD set member:__rand_int__", NOTHING),
    Row { requests: 160_000, ..row("ZADD", "ZADD ranking __rand_int__ member:__rand_int__", NOTHING) },
    Row { requests: 32_000, ..row("LRANGE of 100", "LRANGE list 0 99", ("LPUSH list VALUE", 1000)) },
    row("XADD", "XADD stream * field VALUE", NOTHING),
    Row { requests: 160_000, ..row("EVALSHA", "EVALSHA SHA 1 key:__rand_int__", (SET, KEYS)) },
];

struct Figures {
    per_cpu_second: f64,
    per_second: f64,
    p50_ms: f64,
    p99_ms: f64,
}

pub fn run(report: &mut Report) {
    let rows: Vec<_> = ROWS.iter().filter(|row| report.wants(row.name)).collect();
    if !rows.is_empty() {
        report.heading("Requests a CPU second", &["Wall clock, p50, p99", "Valkey's"]);
    }
    for row in rows {
        let groups = contender::programs().map(|program| prepare(&program, row));
        let rounds: Vec<_> =
            (0..ROUNDS).map(|_| groups.each_ref().map(|servers| measure(servers, row))).collect();
        let beside = |contender: usize| {
            let of =
                |figure: fn(&Figures) -> f64| median(rounds.iter().map(|round| figure(&round[contender])));
            let (p50, p99) = (of(|it| it.p50_ms), of(|it| it.p99_ms));
            format!("{}/s, {p50:.2} ms, {p99:.2} ms", thousands(of(|it| it.per_second)))
        };
        let rates: Vec<_> = rounds.iter().map(|round| round.each_ref().map(|it| it.per_cpu_second)).collect();
        report.row(row.name, &rates, Better::Higher, thousands, &[beside(0), beside(1)]);
    }
}

/// The primary, then its replica if the row has one.
fn prepare(program: &Program, row: &Row) -> Vec<Server> {
    let servers: Vec<_> =
        (0..=usize::from(row.has_replica)).map(|_| contender::start(program, SERVER_CORE)).collect();
    fill(&servers[0], row.preparation.0, row.preparation.1);
    servers[1..].iter().for_each(|replica| follow(replica, &servers[0]));
    servers
}

fn measure(servers: &[Server], row: &Row) -> Figures {
    let primary = &servers[0];
    let sha = primary.client().call(&["SCRIPT", "LOAD", "return redis.call('GET', KEYS[1])"]).text();
    let command = row.command.replace(" SHA ", &format!(" {sha} "));
    let cpu = || servers.iter().map(cpu_seconds).sum::<f64>();
    let before = cpu();
    let output =
        load(primary, KEYS, row.pipeline, row.requests, &command).output().expect("redis-benchmark runs");
    servers[1..].iter().for_each(|replica| replica.wait_until_level_with(primary));
    let per_cpu_second = row.requests as f64 / (cpu() - before);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let csv = String::from_utf8_lossy(&output.stdout);
    let column = |index| {
        csv.lines().last().and_then(|line| line.split(',').nth(index)?.trim_matches('"').parse().ok())
    };
    let [per_second, p50_ms, p99_ms] =
        [1, 4, 6].map(|index| column(index).expect("a figure of redis-benchmark"));
    Figures { per_cpu_second, per_second, p50_ms, p99_ms }
}
