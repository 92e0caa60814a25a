use standfast_wire::resp::Frame;

use crate::differential::case::{Family, blank, case};

pub const FAMILY: Family = Family {
    words: &[],
    cases: &[
        case("PING [$value]").weight(2),
        case("ECHO $value").weight(2),
        case("TIME").normalised(blank).weight(2),
        case(r"CLIENT (GETNAME | SETNAME (name{0..9} | '' | two\x20words))").weight(4),
        case("COMMAND (GETKEYS | GETKEYSANDFLAGS) (GET $key | EXISTS $key...)").intact().weight(4),
        case("SLOWLOG LEN").normalised(blank).weight(2),
        case("MEMORY MALLOC-STATS").normalised(without_prose).weight(2),
        case(
            "(ACL | CLIENT | COMMAND | CONFIG | FUNCTION | LATENCY | MEMORY | OBJECT | PUBSUB | SCRIPT
            | SLOWLOG | XGROUP | XINFO) HELP",
        )
        .normalised(without_prose)
        .intact()
        .weight(20),
    ],
};

/// Each server has its own words. Only the kind of the reply counts.
fn without_prose(reply: &mut Frame) {
    match reply {
        Frame::Array(lines) => {
            lines.iter_mut().for_each(without_prose);
            lines.dedup();
        }
        Frame::Simple(text) => text.clear(),
        Frame::Bulk(_) | Frame::Verbatim { .. } => *reply = Frame::Bulk(Vec::new()),
        _ => {}
    }
}

#[test]
fn connection_commands_agree_with_redis() {
    crate::differential::check(&[&FAMILY]);
}
