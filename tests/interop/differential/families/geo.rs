use crate::differential::case::{Family, case};

/// Searches keep to keys of their own, in which no two places are equally far from anywhere: Redis leaves
/// the order of those to its sorting function.
pub const FAMILY: Family = Family {
    words: &[
        (
            "point",
            "8: 1{2..4}.{0..99999} 3{7..8}.{0..99999} | 4: {-179..179}.{0..9999} {-84..84}.{0..9999}
            | (179.{0..99999} | -179.{0..99999}) 0.{0..9999}",
        ),
        ("edge_point", "(180 | -180 | 0 | 180.1) (85.05112878 | -85.05112878 | 0 | 86)"),
        ("map", "20: map{0..1} | no-map | list0"),
        ("unit", "6: km | KM | m | mi | ft"),
        ("reach", "6: {0..300} | 4: {300..9000}.5 | {10000..900000} | 0 | -1"),
        ("geo_order", "[ASC | desc] [COUNT (12: {1..6} | 0) [ANY]] (30: | ANY)"),
        ("geo_extras", "[WITHDIST] [WITHHASH] [WITHCOORD]"),
        (
            "geo_area",
            "(20: FROMMEMBER $member | 20: FROMLONLAT $point | FROMMEMBER m0 FROMLONLAT 0 0 | ASC ASC)
            (20: BYRADIUS $reach $unit | 20: BYBOX $reach $reach $unit | BYRADIUS 1 m BYBOX 1 1 m | ASC ASC ASC)",
        ),
    ],
    cases: &[
        case("GEOADD $geo [NX | XX | ch]...2 ((5: $point | $edge_point) $member)...").weight(20),
        case("(GEOPOS | GEOHASH) $geo [$member...]").weight(20),
        case("GEODIST $geo $member $member [$unit]"),
        case("GEOADD map{0..1} (12: ($point $member)... | ($point $rare_member)...200)"),
        case("DEL map{0..1}").weight(1),
        case("GEOSEARCH $map $geo_area $geo_order $geo_extras").weight(30),
        case("GEOSEARCHSTORE $zset $map $geo_area $geo_order (20: | WITHDIST)"),
        case("(GEORADIUS | GEORADIUS_RO) $map $point $reach $unit $geo_order (4: $geo_extras | STORE $zset)"),
        case(
            "(GEORADIUSBYMEMBER | GEORADIUSBYMEMBER_RO) $map $member $reach $unit $geo_order
            (4: $geo_extras | STORE $zset)",
        ),
        case("GEOSEARCHSTORE distances $map $geo_area STOREDIST").intact().weight(3),
        case("GEORADIUS $map $point $reach $unit STOREDIST distances").intact().weight(3),
    ],
};

#[test]
fn geo_agrees_with_redis() {
    crate::differential::check(&[&FAMILY]);
}
