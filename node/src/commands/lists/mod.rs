//! Commands on lists.

mod ends;
mod inside;

use crate::engine::flag::{BLOCKING, FAST, Flags, GROWS, LIST, READ, WRITE};
use crate::engine::{Command, KeySpec};
use crate::value::End::{Left, Right};

const PUSHES: Flags = WRITE | GROWS | FAST | LIST;
const MOVES: Flags = WRITE | GROWS | LIST;
const WAITS: Flags = WRITE | BLOCKING | LIST;

pub const COMMANDS: &[Command] = &[
    Command::new("lpush", -3, PUSHES, KeySpec::FIRST, |cx, args| ends::push(cx, args, Left)),
    Command::new("rpush", -3, PUSHES, KeySpec::FIRST, |cx, args| ends::push(cx, args, Right)),
    Command::new("lpushx", -3, PUSHES, KeySpec::FIRST, |cx, args| ends::pushx(cx, args, Left)),
    Command::new("rpushx", -3, PUSHES, KeySpec::FIRST, |cx, args| ends::pushx(cx, args, Right)),
    Command::new("lpop", -2, WRITE | FAST | LIST, KeySpec::FIRST, |cx, args| ends::pop(cx, args, Left)),
    Command::new("rpop", -2, WRITE | FAST | LIST, KeySpec::FIRST, |cx, args| ends::pop(cx, args, Right)),
    Command::new("blpop", -3, WAITS, KeySpec::range(1, -2), |cx, args| ends::bpop(cx, args, Left)),
    Command::new("brpop", -3, WAITS, KeySpec::range(1, -2), |cx, args| ends::bpop(cx, args, Right)),
    Command::new("lmpop", -4, WRITE | LIST, KeySpec::counted(1), ends::lmpop),
    Command::new("blmpop", -5, WAITS, KeySpec::counted(2), ends::blmpop),
    Command::new("lmove", 5, MOVES, KeySpec::FIRST_TWO, ends::lmove),
    Command::new("rpoplpush", 3, MOVES, KeySpec::FIRST_TWO, ends::rpoplpush),
    Command::new("blmove", 6, MOVES | BLOCKING, KeySpec::FIRST_TWO, ends::blmove),
    Command::new("brpoplpush", 4, MOVES | BLOCKING, KeySpec::FIRST_TWO, ends::brpoplpush),
    Command::new("llen", 2, READ | FAST | LIST, KeySpec::FIRST, inside::llen),
    Command::new("lindex", 3, READ | LIST, KeySpec::FIRST, inside::lindex),
    Command::new("lrange", 4, READ | LIST, KeySpec::FIRST, inside::lrange),
    Command::new("lpos", -3, READ | LIST, KeySpec::FIRST, inside::lpos),
    Command::new("lset", 4, WRITE | GROWS | LIST, KeySpec::FIRST, inside::lset),
    Command::new("linsert", 5, WRITE | GROWS | LIST, KeySpec::FIRST, inside::linsert),
    Command::new("lrem", 4, WRITE | LIST, KeySpec::FIRST, inside::lrem),
    Command::new("ltrim", 4, WRITE | LIST, KeySpec::FIRST, inside::ltrim),
];
