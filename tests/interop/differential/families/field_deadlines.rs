use crate::differential::case::{Family, SLACK_MS, SLACK_SECONDS, case};

pub const FAMILY: Family = Family {
    words: &[
        ("fields", "FIELDS (30: #$member... | 0 m0 | 2 m0 | 1 m0 m1)"),
        ("field_condition", "[NX | xx | GT | LT]"),
        ("field_deadline", "EX $seconds | PX $ms | exat $at_seconds | PXAT $at_ms"),
    ],
    cases: &[
        case("HEXPIRE $hash $seconds $field_condition $fields"),
        case("HPEXPIRE $hash $ms $field_condition $fields"),
        case("HEXPIREAT $hash $at_seconds $field_condition $fields"),
        case("HPEXPIREAT $hash (20: $at_ms | 70368744177663 | 70368744177664) $field_condition $fields"),
        case("(HTTL | HEXPIRETIME) $hash $fields").near(SLACK_SECONDS),
        case("(HPTTL | HPEXPIRETIME) $hash $fields").near(SLACK_MS),
        case("HPERSIST $hash $fields"),
        case("HGETDEL $hash $fields"),
        case("HGETEX $hash [PERSIST | 3: $field_deadline] $fields").weight(20),
        case("HSETEX $hash [FNX | fxx | KEEPTTL | 2: $field_deadline]...3 FIELDS #($member $value)...")
            .weight(30),
    ],
};

#[test]
fn field_deadlines_agree_with_redis() {
    crate::differential::check(&[&FAMILY, &super::hashes::FAMILY]);
}
