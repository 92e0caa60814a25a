//! Commands on streams and their consumer groups.

mod claim;
mod effects;
mod groups;
mod ids;
mod info;
mod ranges;
mod read;
mod removal;
mod replies;
mod write;

use crate::engine::flag::{BLOCKING, FAST, GROWS, READ, STREAM, WHILE_LOADING, WHILE_STALE, WRITE};
use crate::engine::{Args, Command, Context, Error, KeySpec, Origin};

pub const COMMANDS: &[Command] = &[
    Command::new("xadd", -5, WRITE | GROWS | FAST | STREAM, KeySpec::FIRST, write::xadd),
    Command::new("xtrim", -4, WRITE | STREAM, KeySpec::FIRST, write::xtrim),
    Command::new("xsetid", -3, WRITE | GROWS | FAST | STREAM, KeySpec::FIRST, write::xsetid),
    Command::new("xdel", -3, WRITE | FAST | STREAM, KeySpec::FIRST, removal::xdel),
    Command::new("xdelex", -5, WRITE | FAST | STREAM, KeySpec::FIRST, removal::xdelex),
    Command::new("xackdel", -6, WRITE | FAST | STREAM, KeySpec::FIRST, removal::xackdel),
    Command::new("xlen", 2, READ | FAST | STREAM, KeySpec::FIRST, ranges::xlen),
    Command::new("xrange", -4, READ | STREAM, KeySpec::FIRST, ranges::xrange),
    Command::new("xrevrange", -4, READ | STREAM, KeySpec::FIRST, ranges::xrevrange),
    Command::new("xread", -4, READ | BLOCKING | STREAM, KeySpec::Search(read::keys), read::xread),
    Command::new("xreadgroup", -7, WRITE | BLOCKING | STREAM, KeySpec::Search(read::keys), read::xreadgroup),
    Command::new("xack", -4, WRITE | FAST | STREAM, KeySpec::FIRST, claim::xack),
    Command::new("xpending", -3, READ | STREAM, KeySpec::FIRST, claim::xpending),
    Command::new("xclaim", -6, WRITE | FAST | STREAM, KeySpec::FIRST, claim::xclaim),
    Command::new("xautoclaim", -6, WRITE | FAST | STREAM, KeySpec::FIRST, claim::xautoclaim),
    Command::container("xgroup"),
    Command::new("xgroup|create", -5, WRITE | GROWS | STREAM, KeySpec::SECOND, groups::create),
    Command::new("xgroup|setid", -5, WRITE | STREAM, KeySpec::SECOND, groups::set_id),
    Command::new("xgroup|destroy", 4, WRITE | STREAM, KeySpec::SECOND, groups::destroy),
    Command::new(
        "xgroup|createconsumer",
        5,
        WRITE | GROWS | STREAM,
        KeySpec::SECOND,
        groups::create_consumer,
    ),
    Command::new("xgroup|delconsumer", 5, WRITE | STREAM, KeySpec::SECOND, groups::delete_consumer),
    Command::new("xgroup|help", 2, WHILE_LOADING | WHILE_STALE | STREAM, KeySpec::None, groups::help),
    Command::container("xinfo"),
    Command::new("xinfo|stream", -3, READ | STREAM, KeySpec::SECOND, info::stream),
    Command::new("xinfo|groups", 3, READ | STREAM, KeySpec::SECOND, info::groups),
    Command::new("xinfo|consumers", 4, READ | STREAM, KeySpec::SECOND, info::consumers),
    Command::new("xinfo|help", 2, WHILE_LOADING | WHILE_STALE | STREAM, KeySpec::None, info::help),
];

/// A primary has checked the command by its own rules, which differ from version to version.
fn is_from_log(cx: &Context<'_>) -> bool {
    cx.session.origin == Origin::Log
}

fn no_key_or_group(key: &[u8], group: &[u8]) -> Error {
    let (key, group) = (String::from_utf8_lossy(key), String::from_utf8_lossy(group));
    Error::coded(format!("NOGROUP No such key '{key}' or consumer group '{group}'"))
}

fn no_group(key: &[u8], group: &[u8]) -> Error {
    let (key, group) = (String::from_utf8_lossy(key), String::from_utf8_lossy(group));
    Error::coded(format!("NOGROUP No such consumer group '{group}' for key name '{key}'"))
}

fn subcommand_syntax(args: Args<'_>) -> Error {
    let (name, child) = (String::from_utf8_lossy(args[0]).to_uppercase(), String::from_utf8_lossy(args[1]));
    Error::new(format_args!(
        "unknown subcommand or wrong number of arguments for '{child}'. Try {name} HELP."
    ))
}
