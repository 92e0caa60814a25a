//! Cluster mode and modules, which the node does not have.

use crate::engine::flag::{ADMIN, ANY_TIME, CONNECTION, FAST, Flags, NO_SCRIPT};
use crate::engine::{Args, Command, Context, Error, KeySpec, Outcome};

const MODULE: Flags = ADMIN | NO_SCRIPT;

pub const COMMANDS: &[Command] = &[
    Command::new("cluster", -2, 0, KeySpec::None, no_cluster),
    Command::new("asking", 1, FAST | CONNECTION, KeySpec::None, no_cluster),
    Command::new("readonly", 1, FAST | CONNECTION | ANY_TIME, KeySpec::None, no_cluster),
    Command::new("readwrite", 1, FAST | CONNECTION | ANY_TIME, KeySpec::None, no_cluster),
    Command::container("module"),
    Command::new("module|list", 2, MODULE, KeySpec::None, list),
    Command::new("module|load", -3, MODULE, KeySpec::None, no_modules),
    Command::new("module|loadex", -3, MODULE, KeySpec::None, no_modules),
    Command::new("module|unload", 3, MODULE, KeySpec::None, no_modules),
    Command::new("module|help", 2, ANY_TIME, KeySpec::None, no_modules),
];

/// It starts with Redis's words, by which clients tell that a server is standalone.
fn no_cluster(_: &mut Context<'_>, _: Args<'_>) -> Outcome {
    Err(Error::fixed(
        "ERR This instance has cluster support disabled: cluster mode is out of Standfast's scope",
    ))
}

fn no_modules(_: &mut Context<'_>, _: Args<'_>) -> Outcome {
    Err(Error::fixed("ERR Modules are out of Standfast's scope"))
}

fn list(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.array(0);
    Ok(())
}
