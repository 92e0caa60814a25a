//! The words that all families share, and the commands that stir the keys in every run.

use crate::differential::case::{Family, case};

pub const FAMILY: Family = Family {
    words: &[
        // Keys. Each is mostly one that its family keeps to, and now and then any other.
        (
            "key",
            "string{0..3} | bits{0..1} | hll{0..2} | list{0..2} | hash{0..2} | set{0..2} | zset{0..2} | geo{0..1} | stream{0..1}",
        ),
        ("string", "12: string{0..3} | $key"),
        ("bits", "12: bits{0..1} | $key"),
        ("hll", "12: hll{0..2} | $key"),
        ("list", "12: list{0..2} | $key"),
        ("hash", "12: hash{0..2} | $key"),
        ("set", "12: set{0..2} | $key"),
        ("zset", "12: zset{0..2} | $key"),
        ("geo", "12: geo{0..1} | $key"),
        ("stream", "12: stream{0..1} | $key"),
        ("db", "12: {0..2} | 15 | 16 | -1 | 2147483648"),
        // Contents. `member` repeats often; `rare_member` makes collections grow.
        (
            "value",
            r"4: v{0..9} | 4: {-20..20} | $edge_int | $float | '' | a\x00\xff\r\nb | {long*20} | {longer*200}",
        ),
        ("member", r"12: m{0..7} | 6: {-3..6} | '' | \x00\xff | 007 | 9223372036854775807 | {long*20}"),
        ("rare_member", "m{0..999} | {0..999}"),
        ("pattern", r"* | m* | *1 | ?{0..3} | \x5bh-m\x5d* | s\x5b^e\x5d* | \\m? | ''"),
        // Numbers.
        ("int", "10: {-10..10} | $edge_int"),
        ("index", "20: {-6..6} | 2: {-200..200} | $edge_int"),
        (
            "edge_int",
            "9223372036854775807 | -9223372036854775808 | 9223372036854775808 | 2147483648 | -2147483649 | +1 | 01 | -0",
        ),
        ("float", "6: {-9..9} | 6: {-9..9}.{0..99} | 1e{-5..12} | .5 | 5. | +1.5 | inf | -inf"),
        // Times. No deadline is near, and no two relative ones are close: see `SLACK_SECONDS`.
        ("seconds", "15: {unique}00000 | $bad_time"),
        ("ms", "15: {unique}00000000 | $bad_time"),
        ("at_seconds", "14: 4{100..120}000000 | 1000 | $bad_time"),
        ("at_ms", "14: 4{100..120}000000{100..999} | 1000 | $bad_time"),
        ("bad_time", "0 | -1 | -9223372036854775808 | 9223372036854775808 | 1.5"),
    ],
    cases: &[
        case("DEL $key...").weight(4),
        case("SET $key $value").weight(1),
        case("PEXPIREAT $key $at_ms").weight(3),
        case("PEXPIRETIME $key").near(crate::differential::case::SLACK_MS).weight(3),
        case("TYPE $key").weight(3),
    ],
};
