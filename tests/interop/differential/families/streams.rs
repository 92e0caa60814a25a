use standfast_wire::resp::Frame;

use crate::differential::case::{Family, case};
use crate::differential::template::Command;

pub const FAMILY: Family = Family {
    words: &[
        ("id", "12: {0..3}-{0..9} | 3: {0..4} | 18446744073709551615-18446744073709551615 | 1-x"),
        ("new_id", "30: {0..3}-* | 6: {0..4}-{0..20} | 0-0 | 1-x"),
        ("id_bound", r"4: $id | 2: - | 2: + | 2: \x28{0..3}-{0..9} | \x28{0..3} | \x28-"),
        ("group", "9: g0 | 3: g1 | nope"),
        ("consumer", "c{0..2}"),
        ("entry", "3: a $value b $value | ($member $value)...3"),
        ("trim", "MAXLEN [=] (9: {3..40} | 0 | -1) | MINID [=] $id | MAXLEN {3..40} LIMIT 5"),
        ("min_idle", "6: 0 | 100000000000 | -1"),
        ("entries_read", "[ENTRIESREAD {-2..12}]"),
    ],
    cases: &[
        case("XADD $stream (9: | NOMKSTREAM) (9: | $trim) $new_id $entry").weight(80),
        case("XADD clocked MAXLEN 20 * $entry").followed_as(with_id).intact().weight(3),
        case("XTRIM $stream $trim").weight(4),
        case("XADD blocks (9: | MAXLEN ~ {100..150} [LIMIT {0..200}]) 1-* a 1").intact().weight(30),
        case("XTRIM blocks (MAXLEN ~ {10..150} | MINID ~ 1-{0..100}) [LIMIT {0..200}]").intact().weight(2),
        case("XDEL $stream $id..."),
        case("XSETID $stream {0..4}-{0..20} [ENTRIESADDED {-1..60}] [MAXDELETEDID $id]").weight(3),
        case("XLEN $stream"),
        case("(XRANGE | XREVRANGE) $stream $id_bound $id_bound [COUNT $int]").weight(20),
        case(
            "XREAD [COUNT $int] (9: | BLOCK 1 | NOACK) STREAMS ($stream ($id | $ | + | >) | $stream $stream $id $id)",
        ),
        case("XGROUP CREATE $stream $group (0 | $ | $id) [MKSTREAM] $entries_read").weight(15),
        case("XGROUP SETID $stream $group (0 | $ | $id) $entries_read").weight(4),
        case("XGROUP DESTROY $stream $group").weight(1),
        case("XGROUP (CREATECONSUMER | DELCONSUMER) $stream $group $consumer").weight(6),
        case(
            "XREADGROUP GROUP $group $consumer [COUNT {0..3}] (6: | NOACK | BLOCK 1)
            STREAMS (9: $stream (9: > | 2: 0 | {0..3}-{0..9} | $) | $stream $stream > >)",
        )
        .weight(40),
        case("XACK $stream $group $id..."),
        case("XPENDING $stream $group"),
        case("XPENDING $stream $group [IDLE $min_idle] $id_bound $id_bound $int [$consumer]")
            .normalised(without_idle_times),
        case(
            "XCLAIM $stream $group $consumer $min_idle $id...
            [IDLE 5000 | TIME 1700000000000 | RETRYCOUNT {0..9} | FORCE | JUSTID | LASTID $id]...3",
        )
        .weight(15),
        case("XAUTOCLAIM $stream $group $consumer $min_idle $id_bound [COUNT {0..4}] [JUSTID]"),
        case("XINFO STREAM $stream [FULL [COUNT {-1..4}]]").normalised(without_own_facts),
        case("XINFO GROUPS $stream"),
        case("XINFO CONSUMERS $stream $group").normalised(without_own_facts),
    ],
};

/// What came with Redis 8.2.
pub const REFERENCES: Family = Family {
    words: &[("references", "[KEEPREF | DELREF | acked]")],
    cases: &[
        case("XADD $stream $trim $references $new_id $entry").weight(4),
        case("XTRIM $stream $trim $references").weight(4),
        case("XDELEX $stream $references IDS #$id..."),
        case("XACKDEL $stream $group $references IDS #$id..."),
    ],
};

/// Puts the ID that the node chose in place of `*`.
fn with_id(command: &Command, reply: &Frame) -> Option<Command> {
    let Frame::Bulk(id) = reply else { return None };
    let mut command = command.clone();
    command.iter_mut().find(|word| *word == b"*")?.clone_from(id);
    Some(command)
}

/// Blanks the third of each pending entry's four facts.
fn without_idle_times(reply: &mut Frame) {
    let Frame::Array(entries) = reply else { return };
    for entry in entries {
        if let Frame::Array(facts) = entry
            && let [_, _, Frame::Integer(idle_ms), _] = facts.as_mut_slice()
        {
            *idle_ms = 0;
        }
    }
}

/// Blanks what each server has by itself: its times, and how it stores entries. "Never" must still agree.
fn without_own_facts(reply: &mut Frame) {
    const OWN: [&str; 4] = ["radix-tree-keys", "radix-tree-nodes", "idle", "inactive"];
    const LEAST_UNIX_MS: i64 = 1_000_000_000_000;
    let parts: Vec<&mut Frame> = match reply {
        Frame::Array(items) => items.iter_mut().collect(),
        Frame::Map(pairs) => pairs.iter_mut().flat_map(|(name, value)| [name, value]).collect(),
        _ => return,
    };
    let mut is_own = false;
    for part in parts {
        match part {
            Frame::Integer(number @ 0..) if is_own || *number > LEAST_UNIX_MS => *number = 0,
            _ => without_own_facts(part),
        }
        is_own = OWN.iter().any(|name| matches!(part, Frame::Bulk(text) if text == name.as_bytes()));
    }
}

#[test]
fn streams_agree_with_redis() {
    crate::differential::check(&[&FAMILY, &REFERENCES]);
}
