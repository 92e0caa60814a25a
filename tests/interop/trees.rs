//! The node anywhere in a replication tree, under generated commands. Tests that begin with `n4_` to `n6_`
//! retell faults that users of Redis reported.

use standfast_node::engine::flag;
use standfast_test_harness::{
    Client, Frame, FrameExt, Peer, Program, Proxy, Server, bulk, bulks, eventually, node,
};

use crate::differential::case::{Family, case};
use crate::differential::dump::Dump;
use crate::differential::families::{self, ALL};
use crate::differential::template::Command;
use crate::differential::workload::{Step, Workload, seed, send};
use crate::differential::{lead_up, row_of};

const STEPS_PER_ROUND: usize = 400;
const PRIMARY: &str = "--repl-diskless-sync-delay 0 --repl-backlog-size 16mb --hz 500";

/// What no oracle can be compared with, but a replica must follow: deadlines that pass, and chance.
const UNPREDICTABLE: Family = Family {
    words: &[],
    cases: &[
        case("PEXPIRE $key {1..20}"),
        case("SET $string $value PX {1..20}"),
        case("XADD (2: clocked | $stream) [MAXLEN ~ 5] * $entry"),
    ],
};
const FLEETING_FIELDS: Family = Family {
    words: &[],
    cases: &[
        case("HPEXPIRE $hash {1..20} FIELDS #$member...").weight(20),
        case("HSETEX $hash PX {1..20} FIELDS #($member $value)..."),
        // Only Valkey takes all of these.
        case("HSETEX $hash (NX | XX) [FNX | FXX] [$field_deadline] FIELDS #($member $value)..."),
        case("HPEXPIREAT $hash $at_ms XX (GT | LT) $fields"),
    ],
};

/// A primary and one replica, with a link between them that can be broken.
struct Pair {
    primary: Server,
    link: Proxy,
    replica: Server,
    writer: Client,
    is_led_by_the_node: bool,
    history: Vec<Command>,
}

impl Pair {
    fn new(above: &Program, below: &Program) -> Self {
        let primary = above.start(PRIMARY);
        let (link, writer) = (Proxy::to(primary.port()), primary.client());
        Self {
            primary,
            link,
            replica: below.start(""),
            writer,
            is_led_by_the_node: above.path == node!().path,
            history: Vec::new(),
        }
    }

    fn linked(above: &Program, below: &Program) -> Self {
        let pair = Self::new(above, below);
        pair.attach();
        pair.replica.wait_until_level_with(&pair.primary);
        pair
    }

    fn attach(&self) {
        self.replica.client().ok(&format!("REPLICAOF 127.0.0.1 {}", self.link.port()));
    }

    fn write_round(&mut self, workload: &mut Workload) {
        let mut commands: Vec<_> = workload.take(STEPS_PER_ROUND).map(|step| step.command).collect();
        commands.retain(|command| self.is_led_by_the_node || !may_go_unreplicated(command));
        send(&mut self.writer, &commands);
        self.history.extend(commands);
    }

    #[track_caller]
    fn assert_equal(&self) {
        let_near_deadlines_pass(&self.primary);
        self.replica.wait_until_level_with(&self.primary);
        let mut dumps = [&self.primary, &self.replica].map(|server| Dump::of(&mut server.client()));
        if !self.is_led_by_the_node {
            dumps.iter_mut().for_each(Dump::forget_unreplicated);
        }
        let [above, below] = dumps;
        if let Some(difference) = above.difference(&below, 0) {
            panic!(
                "{}on primary and replica, {}",
                lead_up(&self.history, &[difference.key]),
                difference.text
            );
        }
    }
}

/// A real primary keeps some changes to itself: the padding by a BITFIELD whose writes all fail, and the
/// references that XDELEX drops to an entry that is gone already.
fn may_go_unreplicated(command: &Command) -> bool {
    let has = |word: &str| command.iter().any(|other| other == word.as_bytes());
    (has("BITFIELD") && has("FAIL")) || (has("XDELEX") && has("DELREF"))
}

fn let_near_deadlines_pass(primary: &Server) {
    let mut client = primary.client();
    client.ok("SET latest-deadline 1 PX 25");
    eventually("the deadlines have passed", || client.run("EXISTS latest-deadline").integer() == 0);
}

/// Writes before and during the full sync, and before, during and after a break in the link.
fn follows_through_a_broken_link(peer: Peer, above: &Program, below: &Program) {
    let mut families = [ALL, &[&UNPREDICTABLE]].concat();
    match peer {
        Peer::Redis70 => families.retain(|family| family.words != families::field_deadlines::FAMILY.words),
        Peer::Redis82 | Peer::Valkey91 => families.push(&FLEETING_FIELDS),
    }
    let (mut pair, mut workload) = (Pair::new(above, below), Workload::new(seed(), &families));
    pair.write_round(&mut workload);
    pair.attach();
    for round in 0..16 {
        pair.write_round(&mut workload);
        if round == 8 {
            pair.link.cut();
            pair.write_round(&mut workload);
            pair.link.mend();
        }
        pair.assert_equal();
    }
    let syncs = ["sync_full", "sync_partial_ok"].map(|field| pair.writer.info_number(field));
    assert_eq!(syncs, [1, 1]);
    // A real replica skips a command that it cannot apply, and only says so in its log.
    assert!(!pair.replica.output().contains("CRITICAL"));
}

fn above_the_node(peer: Peer) {
    follows_through_a_broken_link(peer, &peer.program(), &node!());
}

fn below_the_node(peer: Peer) {
    follows_through_a_broken_link(peer, &node!(), &peer.program());
}

#[test]
fn the_node_follows_redis_7_0() {
    above_the_node(Peer::Redis70);
}

#[test]
fn the_node_follows_redis_8_2() {
    above_the_node(Peer::Redis82);
}

#[test]
fn the_node_follows_valkey_9_1() {
    above_the_node(Peer::Valkey91);
}

#[test]
fn redis_7_0_follows_the_node() {
    below_the_node(Peer::Redis70);
}

#[test]
fn redis_8_2_follows_the_node() {
    below_the_node(Peer::Redis82);
}

#[test]
fn valkey_9_1_follows_the_node() {
    below_the_node(Peer::Valkey91);
}

/// A replica of a Redis that removes nothing until it is asked for it.
fn below_a_lazy_primary() -> (Server, Server) {
    let primary = Peer::Redis82.start(&format!("{PRIMARY} --enable-debug-command yes"));
    primary.client().ok("DEBUG SET-ACTIVE-EXPIRE 0");
    let replica = node!().start(&format!("--replicaof 127.0.0.1 {}", primary.port()));
    replica.wait_until_level_with(&primary);
    (primary, replica)
}

/// Generated commands that only read, in database 0.
fn reads() -> impl Iterator<Item = Step> {
    // As in Redis, these count and draw what a replica still holds.
    let sees_expired_keys = |name| ["dbsize", "randomkey"].contains(&name);
    Workload::new(seed(), ALL).take(8_000).filter(move |step| {
        row_of(&step.command).is_some_and(|row| row.is(flag::READ) && !sees_expired_keys(row.name))
    })
}

#[track_caller]
fn assert_reads_agree(replica: &Server, model: &Server) {
    let steps: Vec<_> = reads().collect();
    let [seen, wanted] =
        [replica, model].map(|server| server.client().pipeline(steps.iter().map(|step| &step.command)));
    for (step, (seen, wanted)) in steps.iter().zip(seen.iter().zip(&wanted)) {
        let words: Vec<_> = step.command.iter().map(bulk).collect();
        assert!(step.case.agree(seen, wanted), "{words:?} gave {seen:?}, not {wanted:?}");
    }
}

#[test]
fn n4_a_replica_hides_expired_keys_from_every_read() {
    let (primary, replica) = below_a_lazy_primary();
    let mut client = primary.client();
    let in_database_0 =
        |command: &Command| !matches!(&*command[0], b"SELECT" | b"SWAPDB" | b"FLUSHDB" | b"FLUSHALL");
    client.pipeline(Workload::new(seed(), ALL).take(2_000).map(|step| step.command).filter(in_database_0));
    let keys: Vec<_> = client.run("KEYS *").items().iter().map(|key| key.text()).collect();
    client.pipeline(keys.iter().map(|key| ["PEXPIRE", key, "20"]));
    let_near_deadlines_pass(&primary);
    replica.wait_until_level_with(&primary);

    assert!(keys.len() > 20);
    assert_reads_agree(&replica, &node!().start(""));
    assert_eq!(replica.client().run("DBSIZE").integer(), keys.len() as i64);
}

#[test]
fn n4_a_replica_hides_expired_fields_from_every_read() {
    let ((primary, replica), model) = (below_a_lazy_primary(), node!().start(""));
    let (mut client, large) = (primary.client(), "long".repeat(20));
    for client in [&mut client, &mut model.client()] {
        client.run("HSET hash0 m0 stays m1 stays");
        client.run(&format!("HSET hash1 m0 {large} m1 stays"));
    }
    for key in ["hash0", "hash1", "hash2", "record:1"] {
        client.run(&format!("HSETEX {key} PX 20 FIELDS 4 m2 goes m3 goes 1 goes field goes"));
    }
    let_near_deadlines_pass(&primary);
    replica.wait_until_level_with(&primary);

    assert_reads_agree(&replica, &model);
    assert_eq!(replica.client().run("DBSIZE").integer(), 4);
}

#[test]
fn n4_late_commands_from_the_primary_find_expired_keys_and_fields_alive() {
    let transaction =
        "MULTI; SET key 1 PX 1; INCR key; PERSIST key; HSETEX hash PX 1 FIELDS 4 a 1 b 1 c 1 d 1
        HINCRBY hash a 1; HINCRBYFLOAT hash b 1; HSETEX hash KEEPTTL FIELDS 1 c 2; HPERSIST hash FIELDS 1 a
        HEXPIRE hash 9999 FIELDS 2 b c; HGETEX hash PERSIST FIELDS 1 d; EXEC";
    for below in [node!(), Peer::Redis82.program(), Peer::Valkey91.program()] {
        let mut pair = Pair::linked(&node!(), &below);
        pair.link.stall_after(0);
        transaction.split([';', '\n']).for_each(|line| _ = pair.writer.run(line));
        let_near_deadlines_pass(&pair.primary);
        pair.link.mend();

        pair.assert_equal();
        let replies = ["GET key", "HMGET hash a b c d"].map(|line| pair.replica.client().run(line));
        assert_eq!(replies, [bulk("2"), bulks(["2", "2", "2", "1"])]);
    }
}

#[test]
fn a_result_that_is_stored_over_an_expired_key_reaches_the_replica() {
    let mut pair = Pair::linked(&node!(), &node!());
    let setup = ["SET bits 1", "GEOADD map 1 1 here", "ZADD names 0 a", "RPUSH list 1", "PFADD hll a"];
    setup.into_iter().for_each(|line| _ = pair.writer.run(line));
    let stores =
        "BITOP ONE out bits; GEOSEARCHSTORE out map FROMMEMBER here BYRADIUS 1 m; SORT list STORE out
        ZRANGESTORE out names - + BYLEX; PFMERGE out hll; HSETEX out EX 9999 FIELDS 1 a 1";
    for store in stores.split([';', '\n']) {
        // One transaction leaves active expiry no chance to come first.
        ["MULTI", "SET out old PXAT 1", store, "EXEC"].into_iter().for_each(|line| _ = pair.writer.run(line));
        pair.assert_equal();
        assert_eq!(pair.replica.client().run("EXISTS out").integer(), 1, "{store}");
    }
}

#[test]
fn n5_groups_pending_lists_and_lag_match_on_every_replica() {
    let story = "XGROUP CREATE empty group $ MKSTREAM; XREADGROUP GROUP group idle STREAMS empty >
        XADD log 1 a 1; XADD log 2 a 2; XADD log 3 a 3; XADD log 4 a 4; XADD log 5 a 5
        XGROUP CREATE log careful 0; XGROUP CREATE log careless 0
        XREADGROUP GROUP careful one COUNT 2 STREAMS log >; XREADGROUP GROUP careless two COUNT 3 NOACK STREAMS log >
        XREADGROUP GROUP careful one STREAMS log 0; XAUTOCLAIM log careful three 0 2; XACK log careful 1
        XREADGROUP GROUP careful one STREAMS log >; XREADGROUP GROUP careful four STREAMS log >";
    for below in Peer::ALL.map(Peer::program).into_iter().chain([node!()]) {
        let mut pair = Pair::linked(&node!(), &below);
        for line in story.split([';', '\n']) {
            assert!(!matches!(pair.writer.run(line), Frame::Error(_)), "{line}");
        }
        pair.assert_equal();
        for line in ["XINFO GROUPS empty", "XINFO GROUPS log"] {
            assert_eq!(pair.replica.client().run(line), pair.writer.run(line), "on {:?}", below.path);
        }
    }
}

#[test]
fn n6_pops_chance_and_scripts_of_several_writers_reach_the_replica_as_they_happened() {
    const MIX: Family = Family {
        words: &[],
        cases: &[
            case("(RPUSH $list | SADD $set) $rare_member...9").weight(20),
            case("ZADD $zset ($score $rare_member)...9"),
            case("(BLPOP $list... 0.001 | BLMPOP 0.001 #$list... $end COUNT 3 | BLMOVE $list $list $end $end 0.001)"),
            case("(BZPOPMIN $zset... 0.001 | BZMPOP 0.001 #$zset... $extreme COUNT 3)"),
            case("SPOP $set [{0..9}]"),
            case("XADD $stream * $entry"),
            case("(ZREMRANGEBYLEX $zset $name_bound $name_bound | ZRANGESTORE $zset $zset $name_bound + BYLEX)").weight(2),
            case(r"EVAL redis.call\x28'RPUSH',KEYS\x5b2\x5d,redis.call\x28'SPOP',KEYS\x5b1\x5d\x29\x29 2 $set $list"),
            case(r"EVAL redis.call\x28'XADD',KEYS\x5b1\x5d,'*','at',redis.call\x28'TIME'\x29\x5b2\x5d\x29 1 $stream"),
        ],
    };
    let primary = node!().start(&format!("{PRIMARY} --io-threads 3"));
    let replica = node!().start(&format!("--replicaof 127.0.0.1 {}", primary.port()));
    replica.wait_until_level_with(&primary);
    std::thread::scope(|scope| {
        for writer in 0..4 {
            let mut client = primary.client();
            scope.spawn(move || {
                Workload::new(seed() + writer, &[&MIX])
                    .take(1_000)
                    .for_each(|step| _ = client.call(&step.command));
            });
        }
    });
    replica.wait_until_level_with(&primary);

    let [above, below] = [&primary, &replica].map(|server| Dump::of(&mut server.client()));
    assert_eq!(above.difference(&below, 0), None);
    assert!(primary.client().info("cmdstat_eval").starts_with("calls="));
    assert_eq!(primary.client().info_number("sync_full"), 1);
}
