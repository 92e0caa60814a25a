//! EVAL and SCRIPT.

use super::{invocation, is_flush_mode};
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::scripting::{ScriptCache, Scripts};

pub fn eval(cx: &mut Context<'_>, args: Args<'_>, is_read_only: bool) -> Outcome {
    let invocation = invocation(args, args::integer(args[2])?, is_read_only)?;
    cx.node.part::<ScriptCache>().lock().run_source(cx, args[1], invocation)
}

pub fn eval_sha(cx: &mut Context<'_>, args: Args<'_>, is_read_only: bool) -> Outcome {
    if args[1].len() != 40 {
        return Err(Scripts::UNKNOWN);
    }
    let invocation = invocation(args, args::integer(args[2])?, is_read_only)?;
    cx.node.part::<ScriptCache>().lock().run(cx, args[1], invocation)
}

pub fn load(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply.bulk(cx.node.part::<ScriptCache>().lock().load(args[2], cx.config.lua_memory_limit as usize)?);
    Ok(())
}

pub fn exists(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let scripts = cx.node.part::<ScriptCache>().lock();
    cx.reply.array(args.len() - 2);
    args[2..].iter().for_each(|sha| cx.reply.integer(scripts.has(sha).into()));
    Ok(())
}

pub fn flush(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    if args.len() > 3 || !args[2..].iter().all(|word| is_flush_mode(word)) {
        return Err(Error::fixed("ERR SCRIPT FLUSH only support SYNC|ASYNC option"));
    }
    *cx.node.part::<ScriptCache>().lock() = Scripts::default();
    cx.reply.ok();
    Ok(())
}

pub fn debug(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    match args::keyword(args[2]).as_str() {
        "no" => cx.reply.ok(),
        "yes" | "sync" => return Err(Error::fixed("ERR The Lua debugger is not supported")),
        _ => return Err(Error::fixed("ERR Use SCRIPT DEBUG YES/SYNC/NO")),
    }
    Ok(())
}

pub fn help(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.lines(&[
        "SCRIPT <subcommand> [<arg> [value] [opt] ...]. Subcommands are:",
        "EXISTS <sha1> [<sha1> ...]",
        "    Whether each of these scripts is known.",
        "FLUSH [ASYNC|SYNC]",
        "    Forget all scripts.",
        "KILL",
        "    Stop the running script, unless it has written.",
        "LOAD <script>",
        "    Compile a script for EVALSHA.",
        "HELP",
        "    This text.",
    ]);
    Ok(())
}
