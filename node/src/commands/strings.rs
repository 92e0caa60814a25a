//! Commands on strings.

use crate::config::EventClasses;
use crate::engine::flag::{FAST, GROWS, READ, STRING, WRITE};
use crate::engine::{Args, Command, Context, KeySpec, Outcome};

pub const COMMANDS: &[Command] = &[
    Command::new("get", 2, READ | FAST | STRING, KeySpec::FIRST, get),
    Command::new("set", 3, WRITE | GROWS | STRING, KeySpec::FIRST, set),
];

fn get(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply.bulk_or_null(cx.keys.read_string(args[1])?);
    Ok(())
}

fn set(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.keys.set_string(args[1], args[2], None);
    cx.changed(args[1], EventClasses::STRING, "set");
    cx.reply.ok();
    Ok(())
}
