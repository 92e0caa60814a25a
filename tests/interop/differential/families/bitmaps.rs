use crate::differential::case::{Family, case};

pub const FAMILY: Family = Family {
    words: &[
        ("bit", "9: {0..1} | 2 | -1"),
        ("bit_offset", "20: {0..70} | 2: {0..9000} | -1 | 4294967296 | 9223372036854775807"),
        ("bit_index", "$index | {-80..80}"),
        ("bit_type", "6: i{1..64} | 6: u{1..63} | 3: i{1..8} | 3: u{1..8} | 2: i64 | u63 | (u64 | i0 | i65 | x8 | I8)"),
        ("bit_field", r"$bit_type (4: $bit_offset | \x23{-1..9})"),
    ],
    cases: &[
        case("SETBIT $bits $bit_offset $bit").weight(20),
        case(r"SET $bits (\xff\xff\xff | {\x00*20} | {\xff*20}\xf0 | '')").weight(3),
        case("GETBIT $bits $bit_offset"),
        case("BITCOUNT $bits [5: $bit_index $bit_index [BIT | byte]]").weight(20),
        case("BITPOS $bits $bit [$bit_index [$bit_index [bit | BYTE]]]"),
        case("BITPOS $bits $bit $bit_index $bit_index [BIT]"),
        case("BITOP (AND | or | XOR | NOT | DIFF | DIFF1 | ANDOR | ONE) $bits ($bits | $string)...3"),
        case("BITFIELD $bits (GET $bit_field | 2: (SET | incrby) $bit_field ($int | {-300..300}) | OVERFLOW (WRAP | sat | FAIL))...")
            .weight(40),
        case("BITFIELD_RO $bits [9: GET $bit_field | SET u8 0 1 | OVERFLOW SAT]..."),
    ],
};

#[test]
fn bitmaps_agree_with_redis() {
    crate::differential::check(&[&FAMILY]);
}
