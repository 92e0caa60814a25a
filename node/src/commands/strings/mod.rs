//! Commands on strings.

mod counters;
mod lcs;
mod ranges;
mod whole;

pub(super) use ranges::{check_length, clamp_range};

use crate::engine::flag::{FAST, GROWS, READ, STRING, WRITE};
use crate::engine::{Command, KeySpec};
use crate::keyspace::{Keys, Kind, WrongType};

const PAIRS: KeySpec = KeySpec::Range { first: 1, last: -1, step: 2 };

pub const COMMANDS: &[Command] = &[
    Command::new("get", 2, READ | FAST | STRING, KeySpec::FIRST, whole::get),
    Command::new("getex", -2, WRITE | FAST | STRING, KeySpec::FIRST, whole::getex),
    Command::new("getdel", 2, WRITE | FAST | STRING, KeySpec::FIRST, whole::getdel),
    Command::new("getset", 3, WRITE | GROWS | FAST | STRING, KeySpec::FIRST, whole::getset),
    Command::new("mget", -2, READ | FAST | STRING, KeySpec::ALL, whole::mget),
    Command::new("set", -3, WRITE | GROWS | STRING, KeySpec::FIRST, whole::set),
    Command::new("setnx", 3, WRITE | GROWS | FAST | STRING, KeySpec::FIRST, whole::msetnx),
    Command::new("setex", 4, WRITE | GROWS | STRING, KeySpec::FIRST, whole::setex),
    Command::new("psetex", 4, WRITE | GROWS | STRING, KeySpec::FIRST, whole::psetex),
    Command::new("mset", -3, WRITE | GROWS | STRING, PAIRS, whole::mset),
    Command::new("msetnx", -3, WRITE | GROWS | STRING, PAIRS, whole::msetnx),
    Command::new("strlen", 2, READ | FAST | STRING, KeySpec::FIRST, ranges::strlen),
    Command::new("append", 3, WRITE | GROWS | FAST | STRING, KeySpec::FIRST, ranges::append),
    Command::new("getrange", 4, READ | STRING, KeySpec::FIRST, ranges::getrange),
    Command::new("substr", 4, READ | STRING, KeySpec::FIRST, ranges::getrange),
    Command::new("setrange", 4, WRITE | GROWS | STRING, KeySpec::FIRST, ranges::setrange),
    Command::new("incr", 2, WRITE | GROWS | FAST | STRING, KeySpec::FIRST, counters::incr),
    Command::new("decr", 2, WRITE | GROWS | FAST | STRING, KeySpec::FIRST, counters::decr),
    Command::new("incrby", 3, WRITE | GROWS | FAST | STRING, KeySpec::FIRST, counters::incrby),
    Command::new("decrby", 3, WRITE | GROWS | FAST | STRING, KeySpec::FIRST, counters::decrby),
    Command::new("incrbyfloat", 3, WRITE | GROWS | FAST | STRING, KeySpec::FIRST, counters::incrbyfloat),
    Command::new("lcs", -3, READ | STRING, KeySpec::FIRST_TWO, lcs::lcs),
];

/// The string that a command is about to change. Unlike a read, this counts as no hit or miss.
#[inline]
pub(super) fn peek_string<'a>(keys: &'a mut Keys<'_>, key: &[u8]) -> Result<Option<&'a [u8]>, WrongType> {
    keys.peek(key).map(|entry| Vec::<u8>::of(entry.value())).transpose()
}
