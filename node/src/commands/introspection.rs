//! Commands that tell about the node.

use crate::engine::flag::{ANY_TIME, FAST};
use crate::engine::{Args, Command, Context, KeySpec, Outcome};

pub const COMMANDS: &[Command] = &[Command::new("time", 1, FAST | ANY_TIME, KeySpec::None, time)];

fn time(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    let now = crate::clock::unix_time();
    cx.reply.bulks([now.as_secs().to_string(), now.subsec_micros().to_string()]);
    Ok(())
}
