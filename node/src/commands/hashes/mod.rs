//! Commands on hashes.

mod combined;
mod deadlines;
mod read;
mod write;

use self::deadlines::{expire, ttl};
use super::keys::TimeForm::{Milliseconds, Seconds, UnixMs, UnixSeconds};
use crate::engine::flag::{FAST, Flags, GROWS, HASH, READ, WRITE};
use crate::engine::{Command, KeySpec};

const READS: Flags = READ | FAST | HASH;
const CHANGES: Flags = WRITE | FAST | HASH;
const ADDS: Flags = CHANGES | GROWS;

pub const COMMANDS: &[Command] = &[
    Command::new("hset", -4, ADDS, KeySpec::FIRST, write::hset),
    Command::new("hmset", -4, ADDS, KeySpec::FIRST, write::hmset),
    Command::new("hsetnx", 4, ADDS, KeySpec::FIRST, write::hsetnx),
    Command::new("hincrby", 4, ADDS, KeySpec::FIRST, write::hincrby),
    Command::new("hincrbyfloat", 4, ADDS, KeySpec::FIRST, write::hincrbyfloat),
    Command::new("hdel", -3, CHANGES, KeySpec::FIRST, write::hdel),
    Command::new("hget", 3, READS, KeySpec::FIRST, read::hget),
    Command::new("hmget", -3, READS, KeySpec::FIRST, read::hmget),
    Command::new("hexists", 3, READS, KeySpec::FIRST, read::hexists),
    Command::new("hstrlen", 3, READS, KeySpec::FIRST, read::hstrlen),
    Command::new("hlen", 2, READS, KeySpec::FIRST, read::hlen),
    Command::new("hkeys", 2, READ | HASH, KeySpec::FIRST, read::hkeys),
    Command::new("hvals", 2, READ | HASH, KeySpec::FIRST, read::hvals),
    Command::new("hgetall", 2, READ | HASH, KeySpec::FIRST, read::hgetall),
    Command::new("hrandfield", -2, READ | HASH, KeySpec::FIRST, read::hrandfield),
    Command::new("hscan", -3, READ | HASH, KeySpec::FIRST, read::hscan),
    Command::new("hexpire", -6, CHANGES, KeySpec::FIRST, |cx, args| expire(cx, args, Seconds)),
    Command::new("hpexpire", -6, CHANGES, KeySpec::FIRST, |cx, args| expire(cx, args, Milliseconds)),
    Command::new("hexpireat", -6, CHANGES, KeySpec::FIRST, |cx, args| expire(cx, args, UnixSeconds)),
    Command::new("hpexpireat", -6, CHANGES, KeySpec::FIRST, |cx, args| expire(cx, args, UnixMs)),
    Command::new("httl", -5, READS, KeySpec::FIRST, |cx, args| ttl(cx, args, Seconds)),
    Command::new("hpttl", -5, READS, KeySpec::FIRST, |cx, args| ttl(cx, args, Milliseconds)),
    Command::new("hexpiretime", -5, READS, KeySpec::FIRST, |cx, args| ttl(cx, args, UnixSeconds)),
    Command::new("hpexpiretime", -5, READS, KeySpec::FIRST, |cx, args| ttl(cx, args, UnixMs)),
    Command::new("hpersist", -5, CHANGES, KeySpec::FIRST, deadlines::hpersist),
    Command::new("hgetdel", -5, CHANGES, KeySpec::FIRST, combined::hgetdel),
    Command::new("hgetex", -5, CHANGES, KeySpec::FIRST, combined::hgetex),
    Command::new("hsetex", -6, ADDS, KeySpec::FIRST, combined::hsetex),
];
