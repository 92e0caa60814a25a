use crate::differential::case::{Family, case};

/// Where Redis leaves an order to chance (a set that is not sorted, equal weights under `BY` with `ALPHA`, the
/// text after a zero byte), no case asks for one. So these keys are its own, and each has one type.
///
/// No family sends a number that overflows one of C's parsers: Redis's SORT then fails on the stale `errno`.
pub const FAMILY: Family = Family {
    words: &[
        ("sorted", "sort-list | sort-set | sort-zset"),
        ("sort_element", "20: {0..9} | -2.5 | 1e1 | (9: 3 | word)"),
        (
            "sort_options",
            r"[ASC | desc | LIMIT {-1..4} {-1..5} | 2: GET (\x23 | weight:* | record:*->field | record:*-> | nope)]...",
        ),
    ],
    cases: &[
        case("RPUSH sort-list $sort_element..."),
        case("SADD sort-set $sort_element..."),
        case("ZADD sort-zset ({0..5} $sort_element)..."),
        case("DEL $sorted"),
        case("SET weight:{0..9} (30: {-5..5} | '' | word)").intact(),
        case("HSET record:{0..9} field {-5..5}").intact(),
        case("(SORT | SORT_RO) $sorted [ALPHA | 2: BY (weight:* | record:*->field)] $sort_options")
            .intact()
            .weight(30),
        case("SORT (sort-list | sort-zset) BY nosort $sort_options").intact(),
        case("SORT $sorted $sort_options STORE sort-result").intact(),
        case("(SORT | SORT_RO) sort-list [LIMIT 0 1] [STORE sort-result]"),
        case("SORT (weight:0 | record:0)").intact().weight(1),
    ],
};

#[test]
fn sort_agrees_with_redis() {
    crate::differential::check(&[&FAMILY]);
}
