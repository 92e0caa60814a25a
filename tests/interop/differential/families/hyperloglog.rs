use crate::differential::case::{Family, case};

pub const FAMILY: Family = Family {
    words: &[],
    cases: &[
        case("PFADD $hll [$member...]"),
        case("PFADD $hll element-{0..999999}...300"),
        case("PFCOUNT $hll...3"),
        case("PFMERGE $hll [$hll...3]").weight(4),
        case("GET $hll"),
        case("DEL $hll").weight(1),
        case("PFDEBUG (ENCODING | DECODE) $hll").weight(2),
        case("PFDEBUG (GETREG | TODENSE) $hll").weight(1),
    ],
};

#[test]
fn hyperloglogs_agree_with_redis() {
    crate::differential::check(&[&FAMILY]);
}
