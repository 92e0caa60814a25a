//! Commands about the connection itself.

pub mod client;
mod listing;
mod login;
mod tracking;

use crate::engine::flag::{
    ANY_TIME, CONNECTION, FAST, Flags, NO_AUTH, NO_SCRIPT, NOT_QUEUED, WHILE_BUSY, WHILE_SUBSCRIBED,
};
use crate::engine::{Args, Command, Context, Error, Interruption, KeySpec, Outcome};

const BEFORE_LOGIN: Flags = FAST | CONNECTION | ANY_TIME | NO_AUTH | NO_SCRIPT | WHILE_BUSY;
const IN_ANY_STATE: Flags = BEFORE_LOGIN | NOT_QUEUED | WHILE_SUBSCRIBED;

pub const COMMANDS: &[Command] = &[
    Command::new("ping", -1, FAST | CONNECTION | WHILE_SUBSCRIBED, KeySpec::None, ping),
    Command::new("echo", 2, FAST | CONNECTION | ANY_TIME, KeySpec::None, echo),
    Command::new("select", 2, FAST | CONNECTION | ANY_TIME, KeySpec::None, select),
    Command::new("quit", -1, IN_ANY_STATE, KeySpec::None, quit),
    Command::new("auth", -2, BEFORE_LOGIN, KeySpec::None, login::auth),
    Command::new("hello", -1, BEFORE_LOGIN, KeySpec::None, login::hello),
    Command::new("reset", 1, IN_ANY_STATE, KeySpec::None, login::reset),
];

fn ping(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    match args {
        [_] | [_, _] if cx.session.subscriptions.is_some() && !cx.reply.is_resp3() => {
            cx.reply.bulks([b"pong", args.get(1).copied().unwrap_or_default()]);
        }
        [_] => cx.reply.simple("PONG"),
        [_, message] => cx.reply.bulk(message),
        _ => return Err(Error::arity("ping")),
    }
    Ok(())
}

fn echo(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply.bulk(args[1]);
    Ok(())
}

fn select(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.session.db = super::keys::parse_db(cx, args[1])?;
    cx.reply.ok();
    Ok(())
}

fn quit(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.session.interruption = Some(Interruption::Close);
    cx.reply.ok();
    Ok(())
}
