//! MULTI, EXEC and WATCH. The engine does the queueing.

use crate::engine::flag::{ANY_TIME, EXCLUSIVE, FAST, Flags, NO_SCRIPT, NOT_QUEUED, TRANSACTION, WHILE_BUSY};
use crate::engine::{Args, Command, Context, Error, KeySpec, Outcome};

const COMMON: Flags = TRANSACTION | NO_SCRIPT | ANY_TIME;
const QUICK: Flags = COMMON | FAST | WHILE_BUSY;

pub const COMMANDS: &[Command] = &[
    Command::new("multi", 1, QUICK | NOT_QUEUED, KeySpec::None, multi),
    Command::new("exec", 1, COMMON | NOT_QUEUED | EXCLUSIVE, KeySpec::None, exec),
    Command::new("discard", 1, QUICK | NOT_QUEUED, KeySpec::None, discard),
    Command::new("watch", -2, QUICK | NOT_QUEUED, KeySpec::ALL, watch),
    Command::new("unwatch", 1, QUICK, KeySpec::None, unwatch),
];

fn multi(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    if cx.session.transaction.is_some() {
        return Err(Error::fixed("ERR MULTI calls can not be nested"));
    }
    cx.session.transaction = Some(Box::default());
    cx.reply.ok();
    Ok(())
}

fn exec(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    let transaction = cx.session.transaction.take().ok_or(Error::fixed("ERR EXEC without MULTI"))?;
    let is_intact = cx.session.watching.take().is_none_or(|watching| watching.is_intact(cx));
    if transaction.is_spoiled() {
        return Err(Error::fixed("EXECABORT Transaction discarded because of previous errors."));
    }
    if is_intact {
        transaction.run(cx)
    } else {
        cx.reply.null_array()
    }
    Ok(())
}

fn discard(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.session.transaction.take().ok_or(Error::fixed("ERR DISCARD without MULTI"))?;
    unwatch(cx, args)
}

fn watch(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    if cx.session.transaction.is_some() {
        return Err(Error::fixed("ERR WATCH inside MULTI is not allowed"));
    }
    args[1..].iter().for_each(|key| cx.watch(key));
    cx.reply.ok();
    Ok(())
}

fn unwatch(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.session.watching = None;
    cx.reply.ok();
    Ok(())
}
