//! Checks that commands keep the complexity that Redis documents.
//!
//! Each runs on collections of ten thousand and of a million members, without a network. It fails if the
//! processor time grows by more than its class allows.

use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};
use standfast_node::assembly::assemble;
use standfast_node::config::Config;
use standfast_node::engine::Node;
use standfast_node::engine::{Executor, Request};
use standfast_node::memory::CountingAllocator;

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

const SIZES: [usize; 2] = [10_000, 1_000_000];
const LEAST_TIME: Duration = Duration::from_millis(30);

/// `{n}` counts the members.
const FILLING: &str = "RPUSH list m{n}; HSET hash m{n} {n}; HSETEX timed EX {n}0000 FIELDS 1 m{n} 1; SADD set m{n}; \
    ZADD zset {n} m{n}; ZADD names 0 m{n}; GEOADD geo {x} {y} m{n}; XADD stream {n}-1 field {n}";
const FINISHING: &str = "XGROUP CREATE stream group 0; XREADGROUP GROUP group reader STREAMS stream >; \
    SADD few m1 m2 other; ZADD zfew 1 m1 2 other";

/// Constant or logarithmic. Each line leaves the sizes as they were, and `{n}` is a member drawn by chance.
const QUICK: &[&str] = &[
    "LPUSH list new; LPOP list",
    "RPUSH list a b; RPOP list 2",
    "RPUSHX list a b; BRPOP list 0; LMPOP 1 list RIGHT",
    "LMOVE list list LEFT RIGHT",
    "LLEN list; LINDEX list -3; LRANGE list 0 9; LRANGE list -10 -1; LSET list 2 new",
    "LPUSH list new; LTRIM list 1 -1",
    "RPUSH list new; LPOS list new RANK -1; LREM list -1 new",
    "LPUSH list pivot; LINSERT list AFTER pivot new; LPOP list 2",
    "HSET hash new{n} 1; HSETNX hash new{n} 1; HDEL hash new{n}",
    "HGET hash m{n}; HMGET hash m{n}; HEXISTS hash m{n}; HSTRLEN hash m{n}; HLEN hash",
    "HINCRBY hash m{n} 1; HINCRBYFLOAT hash m{n} 1",
    "HRANDFIELD hash; HRANDFIELD hash 5; HRANDFIELD hash -5; HSCAN hash {n}000",
    "HPERSIST timed FIELDS 1 m{n}; HEXPIRE timed 99999 FIELDS 1 m{n}; HTTL timed FIELDS 1 m{n}; HLEN timed",
    "HGETDEL timed FIELDS 1 m{n}; HSETEX timed EX 99999 FIELDS 1 m{n} 1; HGETEX timed EX 88888 FIELDS 1 m{n}",
    "SREM set m{n}; SADD set m{n}; SISMEMBER set m{n}; SMISMEMBER set m{n}; SCARD set",
    "SMOVE set few m{n}; SMOVE few set m{n}",
    "SPOP set; SPOP set 2; SADD set a{u} b{u} c{u}",
    "SRANDMEMBER set; SRANDMEMBER set 5; SRANDMEMBER set -5; SSCAN set {n}000",
    "SINTER set few; SDIFF few set; SINTERSTORE out set few; SINTERCARD 2 set set LIMIT 5",
    "ZREM zset m{n}; ZADD zset {n} m{n}; ZINCRBY zset 0.001 m{n}",
    "ZSCORE zset m{n}; ZMSCORE zset m{n}; ZRANK zset m{n}; ZREVRANK zset m{n}; ZCARD zset",
    "ZCOUNT zset 0 {n}; ZLEXCOUNT names - [m{n}",
    "ZRANGE zset {n} {n}; ZREVRANGE zset {n} {n}; ZRANGESTORE out zset {n} {n}",
    "ZRANGEBYSCORE zset -inf +inf LIMIT {n} 5; ZREVRANGEBYLEX names [m{n} - LIMIT 0 5",
    "ZREMRANGEBYLEX names [m{n} [m{n}; ZADD names 0 m{n}",
    "ZADD zset -1 a -2 b; ZREMRANGEBYRANK zset 0 0; ZREMRANGEBYSCORE zset -1 -1",
    "ZADD zset -1 a -2 b inf c; ZPOPMIN zset; BZPOPMAX zset 0; ZMPOP 1 zset MIN",
    "ZRANDMEMBER zset; ZRANDMEMBER zset 5; ZRANDMEMBER zset -5; ZSCAN zset {n}000",
    "ZINTER 2 zset zfew; ZDIFF 2 zfew zset; ZINTERCARD 2 zset zset LIMIT 5",
    "GEOADD geo {x} {y} m{n}; GEOPOS geo m{n}; GEOHASH geo m{n}; GEODIST geo m1 m{n}",
    "GEOSEARCH geo FROMMEMBER m{n} BYRADIUS 1 km",
    "XLEN stream; XRANGE stream {n} + COUNT 5; XREVRANGE stream {n} - COUNT 5; XREAD COUNT 5 STREAMS stream {n}",
    "XPENDING stream group; XPENDING stream group {n} + 5; XINFO STREAM stream; XINFO GROUPS stream",
    "XACK stream group {n}-1; XCLAIM stream group other 0 {n}-1 FORCE; XAUTOCLAIM stream group reader 0 {n} COUNT 2",
    "XADD stream * field 1; XREADGROUP GROUP group reader NOACK STREAMS stream >; XTRIM stream MINID 0; XDEL stream 0-1",
    "RENAME set other; RENAME other set; EXPIRE timed 99999; TYPE timed",
];

/// Linear, or linear times logarithmic.
const LINEAR: &[&str] = &[
    "LRANGE list 0 -1",
    "LPOS list missing; LREM list 0 missing; LINSERT list BEFORE missing new",
    "HGETALL hash",
    "SMEMBERS set",
    "SUNIONSTORE out set few",
    "SDIFF set few",
    "ZRANGE zset 0 -1",
    "ZUNIONSTORE out 2 zset zfew",
    "ZINTER 2 zset names",
    // It passes over the members of the grid's cells until one lies in the box.
    "GEOSEARCH geo FROMMEMBER m{n} BYBOX 9000 9000 km COUNT 1 ANY",
    "XRANGE stream - +",
];

/// The sizes lie a hundredfold apart. These bounds leave room for cache misses, but not for the next class.
const CLASSES: [(&[&str], f64); 2] = [(QUICK, 10.0), (LINEAR, 1_000.0)];

struct Store {
    node: Arc<Node>,
    executor: Executor,
    size: usize,
}

impl Store {
    fn filled(size: usize) -> Self {
        let node = assemble(Config::default()).expect("no command is renamed");
        let mut store = Self { executor: Executor::internal(&node), node, size };
        (1..=size).for_each(|member| store.run(&fill_in(FILLING, member)));
        store.run(FINISHING);
        store
    }

    fn run(&mut self, lines: &str) {
        for line in lines.split(';') {
            let args: Vec<&[u8]> = line.split_ascii_whitespace().map(str::as_bytes).collect();
            self.executor.run(&self.node, &[Request { args: &args, bytes: &[] }]);
            let reply = self.executor.reply.bytes_mut();
            assert!(reply.first().is_some_and(|kind| *kind != b'-'), "{line}: {}", reply.escape_ascii());
            reply.clear();
        }
    }

    /// Processor time for one run of the lines.
    fn measure(&mut self, lines: &str) -> Duration {
        let now = || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).expect("time is positive");
        let (mut spent, mut runs) = (Duration::ZERO, 0);
        while spent < LEAST_TIME {
            let (lines, start) = (fill_in(lines, fastrand::usize(1..=self.size)), now());
            self.run(&lines);
            (spent, runs) = (spent + (now() - start), runs + 1);
        }
        spent / runs
    }
}

/// `{x} {y}` is a place, and `{u}` a number that is unlikely to come twice.
fn fill_in(lines: &str, member: usize) -> String {
    let degrees = || fastrand::f64().mul_add(120.0, -60.0).to_string();
    let placed = lines.replace("{x}", &degrees()).replace("{y}", &degrees());
    placed.replace("{n}", &member.to_string()).replace("{u}", &fastrand::u64(..).to_string())
}

fn main() -> ExitCode {
    let (mut stores, mut outcome) = (SIZES.map(Store::filled), ExitCode::SUCCESS);
    println!("{:>12} {:>12} {:>7}", SIZES[0], SIZES[1], "ratio");
    for (cases, most) in CLASSES {
        for lines in cases {
            let [small, large] = stores.each_mut().map(|store| store.measure(lines));
            let ratio = large.div_duration_f64(small);
            println!("{small:>12.1?} {large:>12.1?} {ratio:>7.1}  {lines}");
            if ratio > most {
                println!("The time grew more than {most} times.");
                outcome = ExitCode::FAILURE;
            }
        }
    }
    outcome
}
