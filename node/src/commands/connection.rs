//! Commands about the connection itself.

use crate::engine::flag::{ANY_TIME, CONNECTION, FAST, NO_AUTH, NO_SCRIPT};
use crate::engine::{Args, Command, Context, Error, Interruption, KeySpec, Outcome, args};

pub const COMMANDS: &[Command] = &[
    Command::new("ping", -1, FAST | CONNECTION, KeySpec::None, ping),
    Command::new("select", 2, FAST | CONNECTION | ANY_TIME, KeySpec::None, select),
    Command::new("quit", -1, FAST | CONNECTION | ANY_TIME | NO_AUTH | NO_SCRIPT, KeySpec::None, quit),
];

fn ping(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    match args {
        [_] => cx.reply.simple("PONG"),
        [_, message] => cx.reply.bulk(message),
        _ => return Err(Error::arity("ping")),
    }
    Ok(())
}

fn select(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.session.db = cx.db_number(args::integer(args[1])?)?;
    cx.reply.ok();
    Ok(())
}

fn quit(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.session.interruption = Some(Interruption::Close);
    cx.reply.ok();
    Ok(())
}
