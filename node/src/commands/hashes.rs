//! Commands.

use crate::engine::Command;

pub const COMMANDS: &[Command] = &[];
