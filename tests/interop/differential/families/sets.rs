use standfast_wire::resp::Frame;

use crate::differential::case::{Family, blank, case, sort, sort_page};
use crate::differential::template::Command;

pub const FAMILY: Family = Family {
    words: &[],
    cases: &[
        case("SADD $set $member...").weight(30),
        case("SADD $set {-3..9}...").weight(10),
        case("SADD $set ($rare_member...300 | {0..999}...900)").weight(2),
        case("SREM $set $member..."),
        case("SMOVE $set $set $member"),
        case("SPOP $set [$pop_count]").followed_as(removal),
        case("SCARD $set"),
        case("SISMEMBER $set $member"),
        case("SMISMEMBER $set $member..."),
        case("SMEMBERS $set").normalised(sort),
        case("SRANDMEMBER $set [$draw_count]").normalised(blank),
        case("SRANDMEMBER $set 100000").normalised(sort).intact().weight(3),
        case("SSCAN $set (12: 0 | nope) $scan_options (9: | NOVALUES)").normalised(sort_page).intact(),
        case("(SUNION | SINTER | SDIFF) $set...").normalised(sort).weight(30),
        case("(SUNIONSTORE | SINTERSTORE | SDIFFSTORE) $set $set...3"),
        case("SINTERCARD (12: #$set...3 | 0 set0 | 9 set0) [LIMIT $int]"),
    ],
};

/// Removes what SPOP gave.
fn removal(command: &Command, reply: &Frame) -> Option<Command> {
    let popped = match reply {
        Frame::Array(items) | Frame::Set(items) => items,
        one => std::slice::from_ref(one),
    };
    let member = |item: &Frame| if let Frame::Bulk(member) = item { Some(member.clone()) } else { None };
    let members: Vec<_> = popped.iter().filter_map(member).collect();
    (!members.is_empty()).then(|| [vec![b"SREM".to_vec(), command[1].clone()], members].concat())
}

#[test]
fn sets_agree_with_redis() {
    crate::differential::check(&[&FAMILY]);
}
