//! CLIENT.

use std::time::{Duration, Instant};

use super::{listing, tracking};
use crate::engine::flag::{ADMIN, ANY_TIME, CONNECTION, EXCLUSIVE, Flags, NO_SCRIPT};
use crate::engine::{Args, Command, Context, Error, KeySpec, Outcome, Pause, PauseReason, Replies, args};

const OWN: Flags = CONNECTION | NO_SCRIPT | ANY_TIME;
const OTHERS: Flags = OWN | ADMIN;

pub const COMMANDS: &[Command] = &[
    Command::container("client"),
    Command::new("client|id", 2, OWN, KeySpec::None, id),
    Command::new("client|setname", 3, OWN, KeySpec::None, set_name),
    Command::new("client|getname", 2, OWN, KeySpec::None, get_name),
    Command::new("client|setinfo", 4, OWN, KeySpec::None, set_info),
    Command::new("client|info", 2, OWN, KeySpec::None, listing::info),
    Command::new("client|list", -2, OTHERS, KeySpec::None, listing::list),
    Command::new("client|kill", -3, OTHERS, KeySpec::None, listing::kill),
    // With the keyspace to itself, so that no write is still on its way when it answers.
    Command::new("client|pause", -3, OTHERS | EXCLUSIVE, KeySpec::None, pause),
    Command::new("client|unpause", 2, OTHERS, KeySpec::None, unpause),
    Command::new("client|unblock", -3, OTHERS, KeySpec::None, unblock),
    Command::new("client|reply", 3, OWN, KeySpec::None, reply),
    Command::new("client|no-evict", 3, OTHERS, KeySpec::None, no_evict),
    Command::new("client|no-touch", 3, OWN, KeySpec::None, no_touch),
    Command::new("client|tracking", -3, OWN, KeySpec::None, tracking::tracking),
    Command::new("client|caching", 3, OWN, KeySpec::None, tracking::caching),
    Command::new("client|getredir", 2, OWN, KeySpec::None, tracking::get_redirect),
    Command::new("client|trackinginfo", 2, OWN, KeySpec::None, tracking::info),
    Command::new("client|help", 2, CONNECTION | ANY_TIME, KeySpec::None, help),
];

fn id(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.integer(cx.session.client.id as i64);
    Ok(())
}

/// Text that cannot break a line of CLIENT LIST.
fn label(text: &[u8], what: &str) -> Result<String, Error> {
    match text.iter().all(u8::is_ascii_graphic) {
        true => Ok(String::from_utf8_lossy(text).into()),
        false => {
            Err(Error::new(format_args!("{what} cannot contain spaces, newlines or special characters.")))
        }
    }
}

pub(super) fn client_name(text: &[u8]) -> Result<String, Error> {
    label(text, "Client names")
}

fn set_name(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.session.client.profile.lock().name = client_name(args[2])?;
    cx.reply.ok();
    Ok(())
}

fn get_name(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.bulk_or_null(Some(&cx.session.client.profile.lock().name).filter(|name| !name.is_empty()));
    Ok(())
}

fn set_info(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (attribute, mut profile) = (String::from_utf8_lossy(args[2]), cx.session.client.profile.lock());
    match args::keyword(args[2]).as_str() {
        "lib-name" => profile.library = label(args[3], &attribute)?,
        "lib-ver" => profile.library_version = label(args[3], &attribute)?,
        _ => return Err(Error::new(format_args!("Unrecognized option '{attribute}'"))),
    }
    cx.reply.ok();
    Ok(())
}

fn pause(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    /// Keeps the deadline within what a clock can hold.
    const LONGEST: Duration = Duration::from_secs(100 * 365 * 86_400);
    let reads_too = match &args[3..] {
        [] => true,
        [mode] if args::is(mode, "all") => true,
        [mode] if args::is(mode, "write") => false,
        [_] => return Err(Error::fixed("ERR CLIENT PAUSE mode must be WRITE or ALL")),
        _ => return Err(Error::SYNTAX),
    };
    let until = Instant::now() + args::timeout_ms(args[2])?.unwrap_or_default().min(LONGEST);
    let pause = match cx.node.pauses.get(PauseReason::Client) {
        Some(old) => Pause { reads_too: reads_too || old.reads_too, until: until.max(old.until) },
        None => Pause { reads_too, until },
    };
    cx.node.pauses.set(&cx.node.mode, PauseReason::Client, Some(pause));
    cx.reply.ok();
    Ok(())
}

fn unpause(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.node.pauses.set(&cx.node.mode, PauseReason::Client, None);
    cx.reply.ok();
    Ok(())
}

fn unblock(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let error = match &args[3..] {
        [] => None,
        [reason] if args::is(reason, "timeout") => None,
        [reason] if args::is(reason, "error") => {
            Some(Error::fixed("UNBLOCKED client unblocked via CLIENT UNBLOCK"))
        }
        [_] => return Err(Error::fixed("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR")),
        _ => return Err(Error::subcommand_syntax(args)),
    };
    let was_blocked = cx.node.blocked.release(args::integer(args[2])? as u64, error.as_ref());
    cx.reply.integer(was_blocked.into());
    Ok(())
}

fn reply(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.session.replies = match args::keyword(args[2]).as_str() {
        "on" => Replies::On,
        "off" => Replies::Off,
        "skip" if cx.session.replies == Replies::Off => Replies::Off,
        "skip" => Replies::SkipNext,
        _ => return Err(Error::SYNTAX),
    };
    cx.reply.ok();
    Ok(())
}

/// Only CLIENT LIST shows it: the node evicts no clients.
fn no_evict(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.session.no_evict = args::switch(args[2])?;
    cx.reply.ok();
    Ok(())
}

fn no_touch(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.session.no_touch = args::switch(args[2])?;
    cx.reply.ok();
    Ok(())
}

fn help(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.lines(&[
        "CLIENT <subcommand> [<arg> [value] [opt] ...]. Subcommands are:",
        "ID | INFO | GETNAME | GETREDIR | TRACKINGINFO",
        "    Facts about this connection.",
        "SETNAME <name> | SETINFO (LIB-NAME|LIB-VER) <value>",
        "    Label this connection for CLIENT LIST.",
        "LIST [TYPE (NORMAL|MASTER|REPLICA|PUBSUB) | ID <id> ...]",
        "    One line for each connection.",
        "KILL <ip:port> | KILL (ID|TYPE|ADDR|LADDR|USER|MAXAGE|SKIPME) <value> ...",
        "    Close the connections that match all filters.",
        "PAUSE <milliseconds> [WRITE|ALL] | UNPAUSE",
        "    Hold commands back, or let them go.",
        "UNBLOCK <id> [TIMEOUT|ERROR]",
        "    End a client's wait for a key.",
        "REPLY (ON|OFF|SKIP)",
        "    Send replies, send none, or drop the next one.",
        "NO-TOUCH (ON|OFF)",
        "    Keep this connection's commands from counting as a use of their keys.",
        "NO-EVICT (ON|OFF)",
        "    Accepted. The node evicts no clients.",
        "TRACKING (ON|OFF) [REDIRECT <id>] [BCAST] [PREFIX <prefix> ...] [OPTIN] [OPTOUT] [NOLOOP]",
        "    Be told when keys change, for a cache in the client.",
        "CACHING (YES|NO)",
        "    Under OPTIN or OPTOUT, say whether the next command's keys are tracked.",
        "HELP",
        "    This text.",
    ]);
    Ok(())
}
