//! SLOWLOG.

use crate::engine::{Args, Context, Error, Outcome};
use crate::number::parse_i64;

pub fn get(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let count = match &args[2..] {
        [] => 10,
        [count] => match parse_i64(count) {
            Some(-1) => usize::MAX,
            Some(count @ 0..) => count as usize,
            _ => return Err(Error::fixed("ERR count should be greater than or equal to -1")),
        },
        _ => return Err(Error::subcommand_syntax(args)),
    };
    cx.node.activity.slowlog.write_newest(count, cx.reply);
    Ok(())
}

pub fn len(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.count(cx.node.activity.slowlog.count());
    Ok(())
}

pub fn reset(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.node.activity.slowlog.clear();
    cx.reply.ok();
    Ok(())
}

pub fn help(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.lines(&[
        "SLOWLOG <subcommand> [<arg> [value] [opt] ...]. Subcommands are:",
        "GET [<count>]",
        "    The newest entries: 10 unless told, or all for -1. Each has an id, a time, microseconds,",
        "    the command, and the client's address and name.",
        "LEN",
        "    How many entries there are.",
        "RESET",
        "    Remove them all.",
        "HELP",
        "    This text.",
    ]);
    Ok(())
}
