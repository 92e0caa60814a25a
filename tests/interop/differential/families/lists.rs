use crate::differential::case::{Family, case};

pub const FAMILY: Family = Family {
    words: &[
        ("end", "LEFT | right"),
        ("pop_count", "12: {0..4} | {50..400} | -1 | 9223372036854775807 | 9223372036854775808"),
        ("timeout", "20: 0.001 | -1 | 1e100"),
    ],
    cases: &[
        case("(LPUSH | RPUSH) $list (3: $member | $value)...").weight(40),
        case("(LPUSH | RPUSH) $list ($member | {wide*30})...300").weight(3),
        case("(LPUSHX | RPUSHX) $list $member..."),
        case("(LPOP | RPOP) $list [$pop_count]").weight(20),
        case("LMPOP (12: #$list... | 0 list0 | 9 list0) $end [COUNT $pop_count]"),
        case("LMOVE $list $list $end $end"),
        case("RPOPLPUSH $list $list"),
        case("LLEN $list"),
        case("LINDEX $list $index"),
        case("LRANGE $list $index $index").weight(20),
        case("LPOS $list $member [RANK $int | COUNT $int | MAXLEN $int]...3").weight(20),
        // Redis cuts the index down to 32 bits.
        case("LSET $list (9: {-6..6} | {-200..200}) $value"),
        case("LINSERT $list (BEFORE | after) $member $value"),
        case("LREM $list $int $member"),
        case("LTRIM $list $index $index").weight(4),
        case("LTRIM $list {0..2} {-3..-1}").weight(4),
        case("(BLPOP | BRPOP) $list... $timeout").weight(6),
        case("BLMPOP $timeout #$list... $end [COUNT $pop_count]").weight(4),
        case("BLMOVE $list $list $end $end $timeout").weight(3),
        case("BRPOPLPUSH $list $list $timeout").weight(3),
    ],
};

#[test]
fn lists_agree_with_redis() {
    crate::differential::check(&[&FAMILY]);
}
