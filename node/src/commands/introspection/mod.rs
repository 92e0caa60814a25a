//! Commands that tell about the node.

mod debug;
mod digest;
mod latency;
mod memory;
mod reload;
mod slowlog;

use crate::activity::Monitoring;
use crate::engine::flag::{ADMIN, ANY_TIME, EXCLUSIVE, FAST, Flags, NO_SCRIPT, READ};
use crate::engine::{Args, Command, Context, Error, Handler, KeySpec, Outcome, args};
use crate::version::REDIS_VERSION;

const OVERSIGHT: Flags = ADMIN | NO_SCRIPT | ANY_TIME;

const fn row(name: &'static str, arity: i32, flags: Flags, handler: Handler) -> Command {
    Command::new(name, arity, flags, KeySpec::None, handler)
}

pub const COMMANDS: &[Command] = &[
    row("time", 1, FAST | ANY_TIME, time),
    row("lolwut", -1, READ | FAST, lolwut),
    row("monitor", 1, OVERSIGHT, monitor),
    row("debug", -2, OVERSIGHT | EXCLUSIVE, debug::debug),
    Command::container("slowlog"),
    row("slowlog|get", -2, ADMIN | ANY_TIME, slowlog::get),
    row("slowlog|len", 2, ADMIN | ANY_TIME, slowlog::len),
    row("slowlog|reset", 2, ADMIN | ANY_TIME, slowlog::reset),
    row("slowlog|help", 2, ANY_TIME, slowlog::help),
    Command::container("latency"),
    row("latency|latest", 2, OVERSIGHT, latency::latest),
    row("latency|history", 3, OVERSIGHT, latency::history),
    row("latency|reset", -2, OVERSIGHT, latency::reset),
    row("latency|graph", 3, OVERSIGHT, latency::graph),
    row("latency|doctor", 2, OVERSIGHT, latency::doctor),
    row("latency|histogram", -2, OVERSIGHT, latency::histogram),
    row("latency|help", 2, ANY_TIME, latency::help),
    Command::container("memory"),
    Command::new("memory|usage", -3, READ, KeySpec::SECOND, memory::usage),
    row("memory|stats", 2, EXCLUSIVE, memory::stats),
    row("memory|doctor", 2, 0, memory::doctor),
    row("memory|malloc-stats", 2, 0, memory::malloc_stats),
    row("memory|purge", 2, 0, memory::purge),
    row("memory|help", 2, ANY_TIME, memory::help),
];

fn time(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    let now = crate::clock::unix_time();
    cx.reply.bulks([now.as_secs().to_string(), now.subsec_micros().to_string()]);
    Ok(())
}

fn lolwut(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    if let [_, option, version, ..] = args
        && args::is(option, "version")
    {
        args::integer(version)?;
    }
    cx.reply.verbatim(&format!("Standfast {}, as Redis ver. {REDIS_VERSION}\n", env!("CARGO_PKG_VERSION")));
    Ok(())
}

fn monitor(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    if !cx.may_wait {
        return Err(Error::fixed("ERR MONITOR isn't allowed for DENY BLOCKING client"));
    }
    if cx.session.monitoring.is_none() {
        cx.session.monitoring = Some(Monitoring::start(&cx.node.activity.monitors, &cx.session.client));
        cx.reply.ok();
    }
    Ok(())
}
