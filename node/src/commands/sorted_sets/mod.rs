//! Commands on sorted sets.

mod add;
mod bounds;
mod combine;
mod members;
mod pop;
mod ranges;

pub(super) use add::zadd;

use self::bounds::By::{Lex, Rank, Score};
use self::combine::{reply, store};
use self::pop::Extreme::{Max, Min};
use self::ranges::{count, range_by, remove};
use super::collections::algebra::Operation::{Difference, Intersection, Union};
use crate::engine::flag::{BLOCKING, FAST, Flags, GROWS, READ, SORTED_SET, WRITE};
use crate::engine::{Command, KeySpec};

const READS: Flags = READ | SORTED_SET;
const REMOVES: Flags = WRITE | SORTED_SET;
const ADDS: Flags = WRITE | GROWS | SORTED_SET;
const WAITS: Flags = REMOVES | BLOCKING;
const KEY: KeySpec = KeySpec::FIRST;
const OPERANDS: KeySpec = KeySpec::counted(1);
const STORED: KeySpec = KeySpec::Counted { count_at: 2, destination: true };

pub const COMMANDS: &[Command] = &[
    Command::new("zadd", -4, ADDS | FAST, KEY, add::zadd),
    Command::new("zincrby", 4, ADDS | FAST, KEY, add::zincrby),
    Command::new("zrem", -3, REMOVES | FAST, KEY, members::zrem),
    Command::new("zcard", 2, READS | FAST, KEY, members::zcard),
    Command::new("zscore", 3, READS | FAST, KEY, members::zscore),
    Command::new("zmscore", -3, READS | FAST, KEY, members::zmscore),
    Command::new("zrank", -3, READS | FAST, KEY, |cx, args| members::rank(cx, args, false)),
    Command::new("zrevrank", -3, READS | FAST, KEY, |cx, args| members::rank(cx, args, true)),
    Command::new("zrandmember", -2, READS, KEY, members::zrandmember),
    Command::new("zscan", -3, READS, KEY, members::zscan),
    Command::new("zrange", -4, READS, KEY, ranges::zrange),
    Command::new("zrangestore", -5, ADDS, KeySpec::FIRST_TWO, ranges::zrangestore),
    Command::new("zrevrange", -4, READS, KEY, |cx, args| range_by(cx, args, Rank, true)),
    Command::new("zrangebyscore", -4, READS, KEY, |cx, args| range_by(cx, args, Score, false)),
    Command::new("zrevrangebyscore", -4, READS, KEY, |cx, args| range_by(cx, args, Score, true)),
    Command::new("zrangebylex", -4, READS, KEY, |cx, args| range_by(cx, args, Lex, false)),
    Command::new("zrevrangebylex", -4, READS, KEY, |cx, args| range_by(cx, args, Lex, true)),
    Command::new("zcount", 4, READS | FAST, KEY, |cx, args| count(cx, args, Score)),
    Command::new("zlexcount", 4, READS | FAST, KEY, |cx, args| count(cx, args, Lex)),
    Command::new("zremrangebyrank", 4, REMOVES, KEY, |cx, args| remove(cx, args, Rank)),
    Command::new("zremrangebyscore", 4, REMOVES, KEY, |cx, args| remove(cx, args, Score)),
    Command::new("zremrangebylex", 4, REMOVES, KEY, |cx, args| remove(cx, args, Lex)),
    Command::new("zpopmin", -2, REMOVES | FAST, KEY, |cx, args| pop::pop(cx, args, Min)),
    Command::new("zpopmax", -2, REMOVES | FAST, KEY, |cx, args| pop::pop(cx, args, Max)),
    Command::new("bzpopmin", -3, WAITS | FAST, KeySpec::range(1, -2), |cx, args| pop::bpop(cx, args, Min)),
    Command::new("bzpopmax", -3, WAITS | FAST, KeySpec::range(1, -2), |cx, args| pop::bpop(cx, args, Max)),
    Command::new("zmpop", -4, REMOVES, KeySpec::counted(1), pop::zmpop),
    Command::new("bzmpop", -5, WAITS, KeySpec::counted(2), pop::bzmpop),
    Command::new("zunion", -3, READS, OPERANDS, |cx, args| reply(cx, args, Union)),
    Command::new("zinter", -3, READS, OPERANDS, |cx, args| reply(cx, args, Intersection)),
    Command::new("zdiff", -3, READS, OPERANDS, |cx, args| reply(cx, args, Difference)),
    Command::new("zunionstore", -4, ADDS, STORED, |cx, args| store(cx, args, Union)),
    Command::new("zinterstore", -4, ADDS, STORED, |cx, args| store(cx, args, Intersection)),
    Command::new("zdiffstore", -4, ADDS, STORED, |cx, args| store(cx, args, Difference)),
    Command::new("zintercard", -3, READS, OPERANDS, combine::zintercard),
];
