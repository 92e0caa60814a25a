use crate::differential::case::{Family, blank, case, sort, sort_scored_page};

/// What lies between two names is only defined where all scores are equal, as they are in `names`.
pub const FAMILY: Family = Family {
    words: &[
        ("score", "3: {-3..3} | $float"),
        ("score_bound", r"4: $score | 4: \x28{-4..4} | -inf | +inf | \x28inf"),
        ("name_bound", r"3: \x5bm{0..7} | 3: \x28m{0..7} | \x5b{0..999} | \x5b | - | + | m1"),
        ("limit", "LIMIT (12: {0..3} | {4..200}) (12: {-1..5} | $edge_int)"),
        ("operand", "5: $zset | $set"),
        ("weight", "8: {1..3} | 0.5 | 0.1 | inf | -inf"),
        (
            "operands",
            "6: #$operand... | 3: 2 $operand $operand WEIGHTS $weight $weight | 0 zset0 | 9 zset0
            | 3: 3 $operand $operand $operand WEIGHTS $weight $weight $weight",
        ),
        ("aggregate", "[AGGREGATE (SUM | min | MAX)]"),
        ("extreme", "MIN | max"),
    ],
    cases: &[
        case("ZADD $zset ($score $member)...").weight(40),
        case("ZADD $zset ($score $rare_member)...300").weight(2),
        case("ZADD $zset (NX | xx | GT | LT | CH | INCR)...3 ($score $member)...2").weight(30),
        case("SADD $set $member...").weight(3),
        case("ZINCRBY $zset $score $member"),
        case("ZREM $zset $member..."),
        case("ZCARD $zset"),
        case("ZSCORE $zset $member"),
        case("ZMSCORE $zset $member..."),
        case("(ZRANK | ZREVRANK) $zset $member [WITHSCORE]"),
        case("ZRANDMEMBER $zset [$draw_count [WITHSCORES]]").normalised(blank),
        case("ZRANDMEMBER $zset 100000").normalised(sort).intact().weight(3),
        case("ZSCAN $zset (12: 0 | nope) $scan_options").normalised(sort_scored_page).intact(),
        case("(ZRANGE | ZREVRANGE) $zset $index $index [3: WITHSCORES | REV | $limit]...2").weight(20),
        case("ZRANGE $zset $score_bound $score_bound BYSCORE [WITHSCORES | REV | $limit]...3").weight(20),
        case("(ZRANGEBYSCORE | ZREVRANGEBYSCORE) $zset $score_bound $score_bound [WITHSCORES] [$limit]")
            .weight(20),
        case("ZRANGESTORE $zset $zset ($index $index | $score_bound $score_bound BYSCORE [$limit]) [REV]"),
        case("ZCOUNT $zset $score_bound $score_bound"),
        case("ZREMRANGEBYRANK $zset $index $index").weight(4),
        case("ZREMRANGEBYSCORE $zset $score_bound $score_bound").weight(4),
        case("ZADD names (12: (0 $member)... | (0 $rare_member)...200)").intact(),
        case("ZRANGE names $name_bound $name_bound BYLEX [REV] [$limit] (9: | WITHSCORES)"),
        case("(ZRANGEBYLEX | ZREVRANGEBYLEX) names $name_bound $name_bound [$limit]"),
        case("ZRANGESTORE $zset names $name_bound $name_bound BYLEX [REV] [$limit]").weight(3),
        case("ZLEXCOUNT names $name_bound $name_bound"),
        case("ZREMRANGEBYLEX names $name_bound $name_bound").weight(4),
        case("(ZPOPMIN | ZPOPMAX) $zset [$pop_count]"),
        case("ZMPOP (12: #$zset... | 0 zset0 | 9 zset0) $extreme [COUNT $pop_count]"),
        case("(BZPOPMIN | BZPOPMAX) $zset... $timeout").weight(6),
        case("BZMPOP $timeout #$zset... $extreme [COUNT $pop_count]").weight(4),
        case("(ZUNION | ZINTER) $operands $aggregate [WITHSCORES]").weight(20),
        case("ZDIFF (9: #$operand... | $operands) [WITHSCORES]"),
        case("(ZUNIONSTORE | ZINTERSTORE) $zset $operands $aggregate"),
        case("ZDIFFSTORE $zset #$operand...").weight(4),
        case("ZINTERCARD (9: #$operand...3 | $operands) [LIMIT $int]"),
    ],
};

#[test]
fn sorted_sets_agree_with_redis() {
    crate::differential::check(&[&FAMILY]);
}
