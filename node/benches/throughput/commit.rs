//! Writes that a replica holds before they are answered: `Sync` here, `WAIT 1` on the peers. Three nodes each.

use std::time::Instant;

use standfast_test_harness::{Program, Server};
use standfast_wire::control::Commit;

use crate::contender::{self, RATE_KEYS, ROUNDS, SERVER_CORE, SET, cpu_seconds, fill, follow, pin};
use crate::generator::{Batch, Generator};
use crate::member::{Member, terms};
use crate::report::{Better, Report, median, thousands};

const ROWS: [(&str, usize, usize); 2] =
    [("SET in Sync, no pipeline", 1, 50_000), ("SET in Sync, pipeline 32", 32, 480_000)];

pub fn run(report: &mut Report) {
    if !ROWS.iter().any(|(name, ..)| report.wants(name)) {
        return;
    }
    report.heading(
        "Requests a CPU second of three nodes",
        &["To `Async`", "Wall clock: `Sync`, `Async`, Valkey"],
    );
    let stores = [Commit::Sync, Commit::Async].map(store);
    let [_, peers @ ..] = contender::programs();
    let peers = peers.each_ref().map(tree);
    for (name, pipeline, requests) in ROWS {
        let [plain, waiting] = [false, true].map(|waits| {
            Generator::new(&Batch { command: SET, reply: "+OK\r\n", pipeline, waits }, RATE_KEYS, requests)
        });
        let round = |_| {
            let ours = stores
                .each_ref()
                .map(|store| measure(store.each_ref().map(|it| &it.server), &plain, requests));
            (ours, peers.each_ref().map(|servers| measure(servers.each_ref(), &waiting, requests)))
        };
        let rounds: Vec<_> = (0..ROUNDS).map(round).collect();
        let to_async = median(rounds.iter().map(|([sync, other], _)| sync.0 / other.0));
        let wall = [0, 1, 2]
            .map(|at| median(rounds.iter().map(|([sync, other], peers)| [sync, other, &peers[0]][at].1)));
        let rates: Vec<_> = rounds.iter().map(|([sync, _], [a, b, c])| [sync.0, a.0, b.0, c.0]).collect();
        let extra = [format!("{to_async:.2}x"), wall.map(|rate| thousands(rate) + "/s").join(", ")];
        report.row(name, &rates, Better::Higher, thousands, &extra);
    }
}

fn store(commit: Commit) -> [Member; 3] {
    let members = [(); 3].map(|()| Member::start(contender::FLAGS));
    let [primary, replicas @ ..] = &members;
    primary.lead(1, terms(commit, &replicas.each_ref()));
    replicas.iter().for_each(|replica| replica.follow(1, primary));
    members.iter().for_each(|member| pin(member.server.pid(), SERVER_CORE));
    fill(&primary.server, SET, RATE_KEYS);
    members
}

fn tree(program: &Program) -> [Server; 3] {
    let servers = [(); 3].map(|()| contender::start(program, SERVER_CORE));
    servers[1..].iter().for_each(|replica| follow(replica, &servers[0]));
    fill(&servers[0], SET, RATE_KEYS);
    servers
}

/// The rates by the CPU time of all three, and by the clock.
fn measure(servers: [&Server; 3], load: &Generator, requests: usize) -> (f64, f64) {
    let catch_up = || servers[1..].iter().for_each(|replica| replica.wait_until_level_with(servers[0]));
    let cpu = || servers.into_iter().map(cpu_seconds).sum::<f64>();
    catch_up();
    let (before, started) = (cpu(), Instant::now());
    load.run(servers[0].port());
    let took = started.elapsed().as_secs_f64();
    catch_up();
    (requests as f64 / (cpu() - before), requests as f64 / took)
}
