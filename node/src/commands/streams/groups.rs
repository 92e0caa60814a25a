//! XGROUP.

use super::effects::replicate_cursor;
use super::{ids, is_from_log, no_group, subcommand_syntax};
use crate::config::EventClasses;
use crate::engine::args::{integer, is};
use crate::engine::{Args, Context, Error, Outcome};
use crate::value::Stream;
use crate::value::stream::{Cursor, Group, History};

const MISSING_KEY: Error = Error::fixed(
    "ERR The XGROUP subcommand requires the key to exist. Note that for CREATE you may want to use the MKSTREAM \
     option to create an empty stream automatically.",
);

/// What CREATE and SETID take after the ID.
#[derive(Default)]
struct Options {
    makes_stream: bool,
    entries_read: Option<u64>,
}

impl Options {
    fn parse(args: Args<'_>, is_create: bool) -> Result<Self, Error> {
        let (mut options, mut rest) = (Self::default(), &args[5..]);
        while let Some(word) = rest.split_off_first() {
            if is_create && is(word, "mkstream") {
                options.makes_stream = true;
                continue;
            }
            let count = rest.split_off_first().filter(|_| is(word, "entriesread"));
            options.entries_read = match integer(count.ok_or_else(|| subcommand_syntax(args))?)? {
                ..-1 => return Err(Error::new("value for ENTRIESREAD must be positive or -1")),
                count => count.try_into().ok(),
            };
        }
        Ok(options)
    }

    /// A client cannot claim to have read more than was ever added.
    fn entries_read(&self, history: History, is_from_log: bool) -> Option<u64> {
        self.entries_read.map(|read| if is_from_log { read } else { read.min(history.added) })
    }
}

/// Runs `change` on the group that the arguments name.
fn change<T>(
    cx: &mut Context<'_>,
    args: Args<'_>,
    change: impl FnOnce(&mut Group, History) -> T,
) -> Result<T, Error> {
    let stream = cx.keys.write_as::<Stream>(args[2])?.ok_or(MISSING_KEY)?;
    let outcome = stream.change_group(args[3], |group, entries| change(group, entries.history));
    outcome.ok_or_else(|| no_group(args[2], args[3]))
}

pub fn create(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    const MAX_WORDS: usize = 8;
    let (key, name, options) = (args[2], args[3], Options::parse(args, true)?);
    let history = cx.keys.write_as::<Stream>(key)?.map(|stream| stream.entries.history);
    let history = history.or(options.makes_stream.then(History::default)).ok_or(MISSING_KEY)?;
    if args.len() > MAX_WORDS {
        return Err(subcommand_syntax(args));
    }
    let last_id = if args[4] == b"$" { history.last_id } else { ids::exact(args[4])? };
    let cursor = Cursor { last_id, entries_read: options.entries_read(history, is_from_log(cx)) };
    if !cx.keys.write_or_create::<Stream>(key)?.add_group(name, Group::new(cursor)) {
        return Err(Error::fixed("BUSYGROUP Consumer Group name already exists"));
    }
    cx.changed(key, EventClasses::STREAM, "xgroup-create");
    replicate_cursor(cx, &[b"XGROUP", b"CREATE", key, name], cursor, &[b"MKSTREAM"]);
    cx.reply.ok();
    Ok(())
}

pub fn set_id(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    const MAX_WORDS: usize = 7;
    let (options, is_from_log) = (Options::parse(args, false)?, is_from_log(cx));
    let cursor = change(cx, args, |group, history| {
        if args.len() > MAX_WORDS {
            return Err(subcommand_syntax(args));
        }
        let last_id = if args[4] == b"$" { history.last_id } else { ids::or_extreme(args[4], 0)? };
        group.cursor = Cursor { last_id, entries_read: options.entries_read(history, is_from_log) };
        Ok(group.cursor)
    })??;
    cx.changed(args[2], EventClasses::STREAM, "xgroup-setid");
    replicate_cursor(cx, &[b"XGROUP", b"SETID", args[2], args[3]], cursor, &[]);
    cx.reply.ok();
    Ok(())
}

pub fn destroy(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let existed = cx.keys.write_as::<Stream>(args[2])?.ok_or(MISSING_KEY)?.remove_group(args[3]);
    if existed {
        cx.changed(args[2], EventClasses::STREAM, "xgroup-destroy");
    }
    cx.reply.integer(existed.into());
    Ok(())
}

pub fn create_consumer(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let now_ms = cx.keys.now_ms();
    let is_new = change(cx, args, |group, _| group.add_consumer(args[4], now_ms))?;
    if is_new {
        cx.changed(args[2], EventClasses::STREAM, "xgroup-createconsumer");
    }
    cx.reply.integer(is_new.into());
    Ok(())
}

pub fn delete_consumer(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let pending = change(cx, args, |group, _| group.remove_consumer(args[4]))?;
    if pending.is_some() {
        cx.changed(args[2], EventClasses::STREAM, "xgroup-delconsumer");
    }
    cx.reply.count(pending.unwrap_or(0));
    Ok(())
}

pub fn help(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.lines(&[
        "XGROUP <subcommand> [<arg> ...]. Subcommands are:",
        "CREATE <key> <group> <id|$> [MKSTREAM] [ENTRIESREAD <count>]",
        "    Add a group that reads on after the ID. MKSTREAM also makes a missing stream.",
        "SETID <key> <group> <id|$> [ENTRIESREAD <count>]",
        "    Make the group read on after the ID.",
        "DESTROY <key> <group>",
        "    Remove the group.",
        "CREATECONSUMER <key> <group> <consumer>",
        "    Add a consumer to the group.",
        "DELCONSUMER <key> <group> <consumer>",
        "    Remove a consumer and its pending entries.",
        "HELP",
        "    Print this help.",
    ]);
    Ok(())
}
