use crate::differential::case::{Family, case};

pub const FAMILY: Family = Family {
    words: &[
        // None has passed: when a server removes such a key, and so what DBSIZE says, is up to it.
        (
            "deadline_option",
            "EX $seconds | PX $ms | EXAT (9: 4{100..120}000000 | $bad_time) | pxat 4{100..120}000000123",
        ),
        ("text", "(ohmytext | mynewtext | {ab*9}c | b{0..99999}a{0..99999} | '')"),
    ],
    cases: &[
        case("SET $string $value"),
        case("SET $string $text"),
        case("SET $string $value (NX | xx | GET | KEEPTTL | 2: $deadline_option)...3").weight(30),
        case("SET $string v (EX | PX | EXAT) 9223372036854775807").weight(1),
        case("GET $string").weight(20),
        case("GETEX $string [PERSIST | 3: $deadline_option]...2"),
        case("GETDEL $string").weight(3),
        case("GETSET $string $value"),
        case("SETNX $string $value"),
        case("SETEX $string $seconds $value"),
        case("PSETEX $string $ms $value"),
        case("MGET $key..."),
        case("(MSET | MSETNX) ($string $value)..."),
        case("APPEND $string $value"),
        case("STRLEN $string"),
        case("(GETRANGE | SUBSTR) $string $index $index").weight(20),
        case("SETRANGE $string (9: {0..30} | {1000..1100} | -1 | 536870912 | 9223372036854775807) $value"),
        case("(INCR | DECR) $string"),
        case("(INCRBY | DECRBY) $string $int").weight(20),
        case("INCRBYFLOAT $string $float"),
        case("LCS $string $string [LEN | 3: IDX | MINMATCHLEN {-1..4} | WITHMATCHLEN]...").weight(20),
    ],
};

#[test]
fn strings_agree_with_redis() {
    crate::differential::check(&[&FAMILY]);
}
