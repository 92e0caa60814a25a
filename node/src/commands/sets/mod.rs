//! Commands on sets.

mod combine;
mod members;

use self::combine::{reply, store};
use super::collections::algebra::Operation::{Difference, Intersection, Union};
use crate::engine::flag::{FAST, Flags, GROWS, READ, SET, WRITE};
use crate::engine::{Command, KeySpec};

const STORES: Flags = WRITE | GROWS | SET;

pub const COMMANDS: &[Command] = &[
    Command::new("sadd", -3, WRITE | GROWS | FAST | SET, KeySpec::FIRST, members::sadd),
    Command::new("srem", -3, WRITE | FAST | SET, KeySpec::FIRST, members::srem),
    Command::new("smove", 4, WRITE | FAST | SET, KeySpec::FIRST_TWO, members::smove),
    Command::new("spop", -2, WRITE | FAST | SET, KeySpec::FIRST, members::spop),
    Command::new("scard", 2, READ | FAST | SET, KeySpec::FIRST, members::scard),
    Command::new("sismember", 3, READ | FAST | SET, KeySpec::FIRST, members::sismember),
    Command::new("smismember", -3, READ | FAST | SET, KeySpec::FIRST, members::smismember),
    Command::new("smembers", 2, READ | SET, KeySpec::FIRST, members::smembers),
    Command::new("srandmember", -2, READ | SET, KeySpec::FIRST, members::srandmember),
    Command::new("sscan", -3, READ | SET, KeySpec::FIRST, members::sscan),
    Command::new("sunion", -2, READ | SET, KeySpec::ALL, |cx, args| reply(cx, args, Union)),
    Command::new("sinter", -2, READ | SET, KeySpec::ALL, |cx, args| reply(cx, args, Intersection)),
    Command::new("sdiff", -2, READ | SET, KeySpec::ALL, |cx, args| reply(cx, args, Difference)),
    Command::new("sunionstore", -3, STORES, KeySpec::ALL, |cx, args| store(cx, args, Union)),
    Command::new("sinterstore", -3, STORES, KeySpec::ALL, |cx, args| store(cx, args, Intersection)),
    Command::new("sdiffstore", -3, STORES, KeySpec::ALL, |cx, args| store(cx, args, Difference)),
    Command::new("sintercard", -3, READ | SET, KeySpec::counted(1), combine::sintercard),
];
