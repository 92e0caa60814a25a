//! The RDB format, in RESTORE and in files.

use std::io::BufReader;

use standfast_node::rdb::Checksum;
use standfast_node::snapshot::Contents;
use standfast_test_harness::{Client, Frame, FrameExt, eventually, node, ok};

use super::values::{Sample, length, samples, string};
use super::{Mutator, mutators, words};

/// What may be done with each type, as one text.
fn uses(kind: &str) -> &'static str {
    match kind {
        "string" => "APPEND k a; INCR k; GETRANGE k 1 -1; BITCOUNT k; PFCOUNT k; PFADD k a b; PFMERGE k k",
        "list" => "LRANGE k 0 -1; LPOP k; RPOP k 2; LINSERT k BEFORE a z; LSET k -1 z; LREM k 0 7; SORT k ALPHA",
        "set" => "SMEMBERS k; SADD k z 9; SREM k a 7; SPOP k; SRANDMEMBER k -3; SINTER k k; SSCAN k 0",
        "hash" => {
            "HGETALL k; HSET k a 1 z 2; HINCRBY k a 1; HDEL k b; HPTTL k FIELDS 2 a b; HEXPIRETIME k FIELDS 1 a;
            HPERSIST k FIELDS 1 a; HEXPIRE k 9999 GT FIELDS 2 a b; HTTL k FIELDS 1 a; HINCRBYFLOAT k a 0.5"
        }
        "zset" => {
            "ZRANGE k 0 -1 WITHSCORES; ZINCRBY k 1 a; ZRANK k b; ZPOPMAX k; ZREMRANGEBYSCORE k 0 1; ZUNION 2 k k;
            ZRANGEBYLEX k - +; GEOPOS k a b; GEOHASH k a b; GEOSEARCH k FROMMEMBER a BYRADIUS 9999 km"
        }
        _ => {
            "XRANGE k - +; XREVRANGE k + -; XADD k * a b; XADD k 5-* a b; XDEL k 1-0 5-0; XTRIM k MAXLEN 1;
            XTRIM k MINID ~ 4; XTRIM k MAXLEN 0 ACKED; XINFO STREAM k FULL; XINFO STREAM k; XINFO GROUPS k;
            XINFO CONSUMERS k g; XREADGROUP GROUP g c STREAMS k >; XREADGROUP GROUP g c STREAMS k 0; XPENDING k g;
            XPENDING k g - + 9; XCLAIM k g d 0 1-0 3-0; XCLAIM k g d 0 1-0 3-0 JUSTID; XAUTOCLAIM k g d 0 0;
            XAUTOCLAIM k g d 0 0 JUSTID; XACKDEL k g IDS 1 3-0; XSETID k 5-0; XGROUP SETID k g $;
            XGROUP CREATE k h $; XGROUP DELCONSUMER k g c; XREAD STREAMS k +"
        }
    }
}

fn mutated(mutator: &mut Mutator, samples: &[Sample]) -> (u8, Vec<u8>) {
    let mut sample = mutator.pick(samples).clone();
    (0..mutator.0.u8(1..3)).for_each(|_| sample.mutate(mutator));
    let mut bytes = sample.encode();
    if mutator.one_in(5) {
        mutator.bytes(&mut bytes);
    }
    (sample.kind, bytes)
}

fn restore(client: &mut Client, kind: u8, value: &[u8]) -> Frame {
    let mut payload = [&[kind], value, &[12, 0]].concat();
    payload.extend(Checksum::of(&payload).to_le_bytes());
    client.call(&[&b"RESTORE"[..], b"k", b"0", &payload, b"REPLACE"])
}

#[test]
fn a_payload_is_refused_or_gives_a_key_that_commands_and_replicas_can_use() {
    let primary = node!().start("--repl-diskless-sync-delay 0 --enable-debug-command local");
    let replica =
        node!().start(&format!("--replicaof 127.0.0.1 {} --enable-debug-command local", primary.port()));
    replica.wait_until_level_with(&primary);
    let (mut client, samples) = (primary.client(), samples());
    for sample in &samples {
        assert_eq!(restore(&mut client, sample.kind, &sample.encode()), ok(), "kind {}", sample.kind);
    }
    for (round, mut mutator) in mutators(1000).enumerate() {
        let (kind, value) = mutated(&mut mutator, &samples);
        if restore(&mut client, kind, &value) != ok() {
            continue;
        }
        let uses: Vec<_> = uses(&client.run("TYPE k").text()).split(';').collect();
        let lines = (0..8).map(|_| *mutator.pick(&uses)).chain(["MEMORY USAGE k", "DUMP k"]);
        if let Some(Frame::Bulk(dump)) = client.pipeline(lines.map(words)).pop() {
            let copy = client.call(&[
                &b"RESTORE"[..],
                (round % 1000).to_string().as_bytes(),
                b"0",
                &dump,
                b"REPLACE",
            ]);
            assert_eq!(copy, ok(), "kind {kind}: {}", value.escape_ascii());
        }
        client.run(&format!("COPY k used:{} REPLACE", round % 1000));
    }
    replica.wait_until_level_with(&primary);
    assert_eq!(replica.client().info("replica_last_fault"), "");
    // A field's deadline may pass at any moment.
    eventually("both hold the same", || client.run("DEBUG DIGEST") == replica.client().run("DEBUG DIGEST"));
}

#[test]
fn a_file_gives_the_same_outcome_however_it_arrives() {
    let samples = samples();
    let fact =
        |name: &str, value: &str| [vec![0xFA], string(name.as_bytes()), string(value.as_bytes())].concat();
    for mut mutator in mutators(200) {
        let (kind, value) = mutated(&mut mutator, &samples);
        let mut records = vec![
            mutator.pick(&["REDIS0012", "VALKEY080", "REDIS0004"]).as_bytes().to_vec(),
            [fact("repl-id", &"a".repeat(40)), fact("repl-offset", "7"), fact("repl-stream-db", "0")]
                .concat(),
            [vec![0xFE], length(mutator.number(0) % 20), vec![0xFB], length(2), length(0)].concat(),
            [vec![0xFC], mutator.number(0).to_le_bytes().into(), vec![0xF8, 5, 0xF9, 5]].concat(),
            [vec![kind], string(b"key"), value].concat(),
            [vec![0], string(b"other"), vec![0xC1, 1, 2]].concat(),
            // A checksum of zero is not checked.
            [&[0xFF], &[0; 8][..]].concat(),
        ];
        if mutator.one_in(2) {
            mutator.list(&mut records, Mutator::bytes);
        }
        let file = records.concat();
        let read = |step| Contents::read(BufReader::with_capacity(step, &file[..]), 16);
        let [whole, pieces] = [4096, mutator.0.usize(1..9)]
            .map(|step| read(step).map(|it| it.keys).map_err(|it| it.to_string()));
        assert_eq!(whole, pieces, "{}", file.escape_ascii());
    }
}
