//! Saving, compacting, waiting for the disk, and stopping.

use crate::engine::flag::{
    ADMIN, ANY_TIME, BLOCKING, CONNECTION, EXCLUSIVE, FAST, Flags, NO_MULTI, NO_SCRIPT, WHILE_BUSY,
};
use crate::engine::{Args, Command, Context, Error, KeySpec, Mode, Outcome, args};
use crate::node::Node;
use crate::persistence::dump::Save;
use crate::rdb::Family;
use crate::replication::role::ROLE_CHANGED;
use crate::reply::Reply;
use crate::shutdown::{Options, Saving};
use crate::snapshot::Snapshot;

const CONTROL: Flags = ADMIN | NO_SCRIPT;

pub const COMMANDS: &[Command] = &[
    Command::new("save", 1, CONTROL | NO_MULTI | EXCLUSIVE, KeySpec::None, save),
    Command::new("bgsave", -1, CONTROL | EXCLUSIVE, KeySpec::None, bgsave),
    Command::new("lastsave", 1, FAST | ANY_TIME | ADMIN, KeySpec::None, lastsave),
    Command::new("bgrewriteaof", 1, CONTROL, KeySpec::None, bgrewriteaof),
    Command::new("waitaof", 4, CONNECTION | BLOCKING | EXCLUSIVE, KeySpec::None, waitaof),
    Command::new("shutdown", -1, CONTROL | NO_MULTI | ANY_TIME | WHILE_BUSY, KeySpec::None, shutdown),
];

fn start_save(cx: &mut Context<'_>) -> Result<Save, Error> {
    let cut_now = || {
        // The earlier steps of a transaction are not in the log yet, so its snapshot comes after it.
        let turn = cx.may_wait.then(|| cx.node.snapshots.try_take()).flatten()?;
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
    cx.reply.integer(cx.node.persistence.saves.status().saved_at_unix_seconds as i64);
    Ok(())
}

fn bgrewriteaof(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    if !cx.node.persistence.log.rewrite() {
        return Err(Error::fixed("ERR Background append only file rewriting already in progress"));
    }
    cx.reply.simple("Background append only file rewriting started");
    Ok(())
}

fn waitaof(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let wants_local = match args::integer(args[1])? {
        0 => false,
        1 => true,
        _ => return Err(Error::fixed("ERR value is out of range, value must between 0 and 1")),
    };
    let wanted = args::integer(args[2]).ok().and_then(|count| usize::try_from(count).ok());
    let (wanted, timeout) = (wanted.ok_or(Error::NOT_POSITIVE)?, args::timeout_ms(args[3])?);
    if cx.node.mode.is(Mode::REPLICA) {
        return Err(Error::new(
            "WAITAOF cannot be used with replica instances. Please also note that writes to replicas are just \
             local and are not propagated.",
        ));
    } else if wants_local && !cx.config.appendonly {
        return Err(Error::new("WAITAOF cannot be used when numlocal is set but appendonly is disabled."));
    }
    let (node, offset) = (cx.node.clone(), cx.session.last_write);
    let copies = Copies::of(&node, offset);
    if !cx.may_wait || (copies.is_local >= wants_local && copies.replicas >= wanted) {
        copies.write(cx.reply);
        return Ok(());
    }
    if wanted > 0 {
        node.replication.replicas.ask_for_acks(&node);
    }
    let mut reply = cx.later_reply();
    cx.suspend(async move {
        let (replicas, is_demoted) = (&node.replication.replicas, || node.mode.is(Mode::REPLICA));
        let stored = async {
            if wants_local {
                node.persistence.log.fsync_up_to(&node.log, offset).await;
            }
            replicas.wait_until(None, |_| (Copies::of(&node, offset).replicas >= wanted).then_some(())).await
        };
        tokio::select! {
            _ = stored => {}
            _ = replicas.wait_until(timeout, |_| is_demoted().then_some(())) => {}
        }
        match is_demoted() {
            true => reply.error(ROLE_CHANGED.as_str()),
            false => Copies::of(&node, offset).write(&mut reply),
        }
        reply
    });
    Ok(())
}

/// Who has fsynced the log up to an offset.
struct Copies {
    is_local: bool,
    replicas: usize,
}

impl Copies {
    fn of(node: &Node, offset: u64) -> Self {
        let mut replicas = node.replication.replicas.all();
        replicas.retain(|replica| replica.is_online() && replica.progress().stored >= Some(offset));
        Self { is_local: node.persistence.log.fsynced(&node.log) >= Some(offset), replicas: replicas.len() }
    }

    fn write(&self, reply: &mut Reply) {
        reply.array(2);
        reply.count(self.is_local.into());
        reply.count(self.replicas);
    }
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
