use crate::differential::case::{Family, SLACK_MS, SLACK_SECONDS, blank, case, sort, sort_page};

pub const FAMILY: Family = Family {
    words: &[
        ("expire_condition", "[NX | XX | gt | LT]...2"),
        // From Redis 8.2: a string, a list, and one with a wrong checksum.
        (
            "payload",
            r"4: \x00\x05hello\x0c\x00\xa8\x04\xeb\xb6\x9f\x1e\xbeC
            | 4: \x12\x01\x02\r\r\x00\x00\x00\x03\x00\x03\x01\x01\x01\x02\x01\xff\x0c\x00A\xc8m\x15>\xe6BK
            | \x00\x05jello\x0c\x00\xa8\x04\xeb\xb6\x9f\x1e\xbeC",
        ),
    ],
    cases: &[
        case("MSET ($string $value)..."),
        case("(DEL | UNLINK) $key...").weight(3),
        case("(EXISTS | TOUCH) $key..."),
        case("EXPIRE $key $seconds $expire_condition"),
        case("PEXPIRE $key $ms $expire_condition"),
        case("EXPIREAT $key $at_seconds $expire_condition"),
        case("PEXPIREAT $key $at_ms $expire_condition"),
        case("(EXPIRE | PEXPIRE | EXPIREAT) $key 9223372036854775807").weight(1),
        case("(TTL | EXPIRETIME) $key").near(SLACK_SECONDS),
        case("(PTTL | PEXPIRETIME) $key").near(SLACK_MS),
        case("PERSIST $key"),
        case("(RENAME | RENAMENX) $key $key").weight(4),
        case("COPY $key $key [DB $db] [REPLACE]").weight(4),
        case("MOVE $key $db").weight(3),
        case("SELECT (5: 0 | $db)").weight(1),
        case("SWAPDB $db $db").weight(1),
        case("(3: FLUSHDB | FLUSHALL) [SYNC | async] [nope]").weight(1),
        case("DBSIZE").weight(3),
        case("KEYS $pattern").normalised(sort).weight(3),
        case("SCAN 0 [MATCH $pattern] [TYPE (string | LIST | zset | nope)] COUNT (9: 100000 | 0)")
            .normalised(sort_page)
            .intact(),
        case("SCAN (nope | 0 COUNT | 0 COUNT x | 0 nope 1 | 0 NOVALUES)").intact().weight(1),
        case("RANDOMKEY").normalised(blank).weight(2),
        case("OBJECT (ENCODING | REFCOUNT | IDLETIME | FREQ) $key").normalised(blank).weight(4),
        case("DUMP $key").normalised(blank).weight(2),
        case(r"RESTORE $key (3: 0 | $ms) $payload [REPLACE] [IDLETIME {-1..9} | FREQ {250..256}]...2")
            .weight(5),
        case(r"(RESTORE | RESTORE-ASKING) $key $at_ms $payload ABSTTL [REPLACE]").intact().weight(3),
    ],
};

#[test]
fn keys_agree_with_redis() {
    crate::differential::check(&[&FAMILY]);
}
