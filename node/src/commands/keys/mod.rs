//! Commands on keys of any type, and on whole databases.

mod databases;
mod expiry;
mod inspect;
mod migrate;
mod moving;
mod sort;
mod transfer;

pub(super) use expiry::{TimeForm, expire_at, is_over, remove_deadline};
pub(super) use moving::parse_db;

use crate::config::EventClasses;
use crate::engine::flag::{
    ANY_TIME, DANGEROUS, EXCLUSIVE, FAST, Flags, GROWS, KEYSPACE, LIST, READ, SET, SORTED_SET, WRITE,
};
use crate::engine::{Args, Command, Context, KeySpec, Outcome};

const QUICK_READ: Flags = READ | FAST | KEYSPACE;
const QUICK_WRITE: Flags = WRITE | FAST | KEYSPACE;
const SORTS: Flags = EXCLUSIVE | LIST | SET | SORTED_SET | DANGEROUS;

pub const COMMANDS: &[Command] = &[
    Command::new("del", -2, WRITE | KEYSPACE, KeySpec::ALL, del),
    Command::new("unlink", -2, QUICK_WRITE, KeySpec::ALL, del),
    Command::new("exists", -2, QUICK_READ, KeySpec::ALL, inspect::exists),
    Command::new("touch", -2, QUICK_READ, KeySpec::ALL, inspect::touch),
    Command::new("type", 2, QUICK_READ, KeySpec::FIRST, inspect::type_of),
    Command::container("object"),
    Command::new("object|encoding", 3, READ | KEYSPACE, KeySpec::SECOND, inspect::encoding),
    Command::new("object|freq", 3, READ | KEYSPACE, KeySpec::SECOND, inspect::freq),
    Command::new("object|idletime", 3, READ | KEYSPACE, KeySpec::SECOND, inspect::idletime),
    Command::new("object|refcount", 3, READ | KEYSPACE, KeySpec::SECOND, inspect::refcount),
    Command::new("object|help", 2, ANY_TIME | KEYSPACE, KeySpec::None, inspect::help),
    Command::new("expire", -3, QUICK_WRITE, KeySpec::FIRST, |cx, args| {
        expiry::expire(cx, args, TimeForm::Seconds)
    }),
    Command::new("pexpire", -3, QUICK_WRITE, KeySpec::FIRST, |cx, args| {
        expiry::expire(cx, args, TimeForm::Milliseconds)
    }),
    Command::new("expireat", -3, QUICK_WRITE, KeySpec::FIRST, |cx, args| {
        expiry::expire(cx, args, TimeForm::UnixSeconds)
    }),
    Command::new("pexpireat", -3, QUICK_WRITE, KeySpec::FIRST, |cx, args| {
        expiry::expire(cx, args, TimeForm::UnixMs)
    }),
    Command::new("ttl", 2, QUICK_READ, KeySpec::FIRST, |cx, args| expiry::ttl(cx, args, TimeForm::Seconds)),
    Command::new("pttl", 2, QUICK_READ, KeySpec::FIRST, |cx, args| {
        expiry::ttl(cx, args, TimeForm::Milliseconds)
    }),
    Command::new("expiretime", 2, QUICK_READ, KeySpec::FIRST, |cx, args| {
        expiry::ttl(cx, args, TimeForm::UnixSeconds)
    }),
    Command::new("pexpiretime", 2, QUICK_READ, KeySpec::FIRST, |cx, args| {
        expiry::ttl(cx, args, TimeForm::UnixMs)
    }),
    Command::new("persist", 2, QUICK_WRITE, KeySpec::FIRST, expiry::persist),
    Command::new("rename", 3, WRITE | KEYSPACE, KeySpec::FIRST_TWO, moving::rename),
    Command::new("renamenx", 3, QUICK_WRITE, KeySpec::FIRST_TWO, moving::renamenx),
    Command::new("copy", -3, WRITE | GROWS | KEYSPACE, KeySpec::FIRST_TWO, moving::copy),
    Command::new("move", 3, QUICK_WRITE, KeySpec::FIRST, moving::move_to_db),
    Command::new("dump", 2, READ | KEYSPACE, KeySpec::FIRST, transfer::dump),
    Command::new("restore", -4, WRITE | GROWS | KEYSPACE | DANGEROUS, KeySpec::FIRST, transfer::restore),
    Command::new(
        "restore-asking",
        -4,
        WRITE | GROWS | KEYSPACE | DANGEROUS,
        KeySpec::FIRST,
        transfer::restore,
    ),
    Command::new(
        "migrate",
        -6,
        WRITE | KEYSPACE | DANGEROUS,
        KeySpec::Search(migrate::keys),
        migrate::migrate,
    ),
    Command::new("sort", -2, WRITE | GROWS | SORTS, KeySpec::Search(sort::keys), sort::sort),
    Command::new("sort_ro", -2, READ | SORTS, KeySpec::FIRST, sort::sort_ro),
    Command::new("dbsize", 1, QUICK_READ | EXCLUSIVE, KeySpec::None, databases::dbsize),
    Command::new("randomkey", 1, READ | EXCLUSIVE | KEYSPACE, KeySpec::None, databases::randomkey),
    Command::new("keys", 2, READ | EXCLUSIVE | KEYSPACE | DANGEROUS, KeySpec::None, databases::keys),
    Command::new("scan", -2, READ | EXCLUSIVE | KEYSPACE, KeySpec::None, databases::scan),
    Command::new("flushdb", -1, WRITE | EXCLUSIVE | KEYSPACE | DANGEROUS, KeySpec::None, databases::flushdb),
    Command::new(
        "flushall",
        -1,
        WRITE | EXCLUSIVE | KEYSPACE | DANGEROUS,
        KeySpec::None,
        databases::flushall,
    ),
    Command::new("swapdb", 3, QUICK_WRITE | EXCLUSIVE | DANGEROUS, KeySpec::None, databases::swapdb),
];

/// Also UNLINK: a large value is always freed in the background.
fn del(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let removed = args[1..].iter().filter(|key| remove(cx, key)).count();
    cx.reply.count(removed);
    Ok(())
}

/// Removes a key and declares that. False if it was missing.
fn remove(cx: &mut Context<'_>, key: &[u8]) -> bool {
    let was_there = cx.keys.remove(key);
    if was_there {
        cx.changed(key, EventClasses::GENERIC, "del");
    }
    was_there
}
