//! Saving, compacting and stopping.

use crate::engine::flag::{ADMIN, ANY_TIME, EXCLUSIVE, FAST, Flags, NO_MULTI, NO_SCRIPT, WHILE_BUSY};
use crate::engine::{Args, Command, Context, Error, KeySpec, Outcome, args};
use crate::persistence::Persistence;
use crate::persistence::dump::Save;
use crate::rdb::Family;
use crate::shutdown::{Options, Saving};
use crate::snapshot::{Snapshot, Turns};

const CONTROL: Flags = ADMIN | NO_SCRIPT;

pub const COMMANDS: &[Command] = &[
    Command::new("save", 1, CONTROL | NO_MULTI | EXCLUSIVE, KeySpec::None, save),
    Command::new("bgsave", -1, CONTROL | EXCLUSIVE, KeySpec::None, bgsave),
    Command::new("lastsave", 1, FAST | ANY_TIME | ADMIN, KeySpec::None, lastsave),
    Command::new("bgrewriteaof", 1, CONTROL, KeySpec::None, bgrewriteaof),
    Command::new("shutdown", -1, CONTROL | NO_MULTI | ANY_TIME | WHILE_BUSY, KeySpec::None, shutdown),
];

fn start_save(cx: &mut Context<'_>) -> Result<Save, Error> {
    let cut_now = || {
        // The earlier steps of a transaction are not in the log yet, so its snapshot comes after it.
        let turn = cx.may_wait.then(|| cx.node.part::<Turns>().try_take()).flatten()?;
        Some(Snapshot::cut(cx.node, &mut cx.keys, turn, Family::Redis))
    };
    Save::start(cx.node, cut_now).ok_or(Error::fixed("ERR Background save already in progress"))
}

/// Only its caller waits. Other clients are served meanwhile.
fn save(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    let (save, mut reply) = (start_save(cx)?, cx.later_reply());
    cx.suspend(async move {
        match save.outcome().await {
            Ok(()) => reply.ok(),
            Err(cause) => reply.error(Error::new(cause).as_str()),
        }
        reply
    });
    Ok(())
}

/// SCHEDULE changes nothing: a save always queues behind a compaction or a full sync.
fn bgsave(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    match args {
        [_] => {}
        [_, option] if args::is(option, "schedule") => {}
        _ => return Err(Error::SYNTAX),
    }
    start_save(cx)?;
    cx.reply.simple(if cx.may_wait { "Background saving started" } else { "Background saving scheduled" });
    Ok(())
}

fn lastsave(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.integer(cx.node.part::<Persistence>().saves.status().saved_at_unix_seconds as i64);
    Ok(())
}

fn bgrewriteaof(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    if !cx.node.part::<Persistence>().log.rewrite() {
        return Err(Error::fixed("ERR Background append only file rewriting already in progress"));
    }
    cx.reply.simple("Background append only file rewriting started");
    Ok(())
}

fn shutdown(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.check_unmanaged("when this node stops; delete its pod instead")?;
    let mut options = Options::default();
    for arg in &args[1..] {
        match args::keyword(arg).as_str() {
            "save" if options.saving != Saving::Never => options.saving = Saving::Always,
            "nosave" if options.saving != Saving::Always => options.saving = Saving::Never,
            "now" => options.is_urgent = true,
            "force" => options.is_forced = true,
            "abort" if args.len() == 2 => return abort_shutdown(cx),
            _ => return Err(Error::SYNTAX),
        }
    }
    cx.node.slow_script.busy_error().filter(|_| options.saving != Saving::Never).map_or(Ok(()), Err)?;
    let (failure, mut reply) = (cx.node.shutdown.ask(options), cx.later_reply());
    cx.suspend(async move {
        failure.await;
        reply.error("ERR Errors trying to SHUTDOWN. Check logs.");
        reply
    });
    Ok(())
}

fn abort_shutdown(cx: &mut Context<'_>) -> Outcome {
    if !cx.node.shutdown.abort() {
        return Err(Error::fixed("ERR No shutdown in progress."));
    }
    cx.reply.ok();
    Ok(())
}
