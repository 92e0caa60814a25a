//! EVAL, SCRIPT, FCALL and FUNCTION.

mod functions;
mod scripts;

use crate::engine::flag::{
    ANY_TIME, EXCLUSIVE, Flags, GROWS, MAY_REPLICATE, NO_SCRIPT, READ, SCRIPTING, WHILE_BUSY, WHILE_STALE,
    WRITE,
};
use crate::engine::{Args, Command, Context, Error, KeySpec, Outcome, ScriptKind, args};
use crate::scripting::Invocation;

/// The keyspace's gate also guards the interpreters.
const MANAGES: Flags = SCRIPTING | NO_SCRIPT | EXCLUSIVE;
const INTERRUPTS: Flags = SCRIPTING | NO_SCRIPT | WHILE_BUSY;
/// The run itself is admitted by what its code declares.
const RUNS: Flags = MANAGES | WHILE_STALE | MAY_REPLICATE;
const READS: Flags = MANAGES | WHILE_STALE | READ;

const KEYS: KeySpec = KeySpec::Counted { count_at: 2, destination: false };

pub const COMMANDS: &[Command] = &[
    Command::new("eval", -3, RUNS, KEYS, |cx, args| scripts::eval(cx, args, false)),
    Command::new("eval_ro", -3, READS, KEYS, |cx, args| scripts::eval(cx, args, true)),
    Command::new("evalsha", -3, RUNS, KEYS, |cx, args| scripts::eval_sha(cx, args, false)),
    Command::new("evalsha_ro", -3, READS, KEYS, |cx, args| scripts::eval_sha(cx, args, true)),
    Command::container("script"),
    Command::new("script|load", 3, MANAGES | WHILE_STALE, KeySpec::None, scripts::load),
    Command::new("script|exists", -3, MANAGES, KeySpec::None, scripts::exists),
    Command::new("script|flush", -2, MANAGES, KeySpec::None, scripts::flush),
    Command::new("script|kill", 2, INTERRUPTS, KeySpec::None, |cx, _| kill(cx, ScriptKind::Script)),
    Command::new("script|debug", 3, SCRIPTING | NO_SCRIPT, KeySpec::None, scripts::debug),
    Command::new("script|help", 2, SCRIPTING | ANY_TIME, KeySpec::None, scripts::help),
    Command::new("fcall", -3, RUNS, KEYS, |cx, args| functions::call(cx, args, false)),
    Command::new("fcall_ro", -3, READS, KEYS, |cx, args| functions::call(cx, args, true)),
    Command::container("function"),
    Command::new("function|load", -3, MANAGES | WRITE | GROWS, KeySpec::None, functions::load),
    Command::new("function|restore", -3, MANAGES | WRITE | GROWS, KeySpec::None, functions::restore),
    Command::new("function|delete", 3, MANAGES | WRITE, KeySpec::None, functions::delete),
    Command::new("function|flush", -2, MANAGES | WRITE, KeySpec::None, functions::flush),
    Command::new("function|list", -2, MANAGES, KeySpec::None, functions::list),
    Command::new("function|dump", 2, MANAGES, KeySpec::None, functions::dump),
    Command::new("function|stats", 2, INTERRUPTS, KeySpec::None, functions::stats),
    Command::new("function|kill", 2, INTERRUPTS, KeySpec::None, |cx, _| kill(cx, ScriptKind::Function)),
    Command::new("function|help", 2, SCRIPTING | ANY_TIME, KeySpec::None, functions::help),
];

fn invocation(request: Args<'_>, key_count: i64, is_read_only: bool) -> Result<Invocation<'_>, Error> {
    match usize::try_from(key_count) {
        Err(_) => Err(Error::fixed("ERR Number of keys can't be negative")),
        Ok(key_count) if key_count > request.len() - 3 => {
            Err(Error::fixed("ERR Number of keys can't be greater than number of args"))
        }
        Ok(key_count) => Ok(Invocation { request, key_count, is_read_only }),
    }
}

fn is_flush_mode(word: &[u8]) -> bool {
    args::is(word, "sync") || args::is(word, "async")
}

fn kill(cx: &mut Context<'_>, kind: ScriptKind) -> Outcome {
    cx.node.slow_script.kill(kind)?;
    cx.reply.ok();
    Ok(())
}
