use crate::differential::case::{Family, blank, case, sort, sort_page, sort_pair_page, sort_pairs};

pub const FAMILY: Family = Family {
    words: &[
        ("draw_count", "12: {-5..5} | 2: {-700..700} | 9223372036854775807 | -9223372036854775808"),
        ("scan_options", "[MATCH $pattern] COUNT (12: 100000 | 0 | x) (20: | TYPE hash | COUNT)"),
    ],
    cases: &[
        case("(4: HSET | HMSET) $hash ($member $value)...").weight(30),
        case("HSET $hash ($member ({-9..9} | $float))...").weight(20),
        case("HSET $hash ($rare_member v)...700").weight(1),
        case("HSETNX $hash $member $value"),
        case("HINCRBY $hash $member $int"),
        case("HINCRBYFLOAT $hash $member $float"),
        case("HDEL $hash $member..."),
        case("(HGET | HEXISTS | HSTRLEN) $hash $member").weight(20),
        case("HMGET $hash $member..."),
        case("HLEN $hash"),
        case("(HKEYS | HVALS) $hash").normalised(sort),
        case("HGETALL $hash").normalised(sort_pairs),
        case("HRANDFIELD $hash [$draw_count [WITHVALUES]]").normalised(blank),
        case("HRANDFIELD $hash 100000").normalised(sort).intact().weight(3),
        case("HSCAN $hash (12: 0 | nope) $scan_options").normalised(sort_pair_page).intact(),
        case("HSCAN $hash 0 NOVALUES $scan_options").normalised(sort_page).intact().weight(3),
    ],
};

#[test]
fn hashes_agree_with_redis() {
    crate::differential::check(&[&FAMILY]);
}
