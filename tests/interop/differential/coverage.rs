//! No row of the command table goes untested.

use std::sync::LazyLock;

use standfast_node::commands;
use standfast_node::engine::{self, CommandTable};

use super::template::Command;

static TABLE: LazyLock<CommandTable> = LazyLock::new(|| CommandTable::new(commands::all()));

/// The row that runs a command, unless its name or its number of words is wrong.
pub fn row_of(command: &Command) -> Option<&'static engine::Command> {
    TABLE.find(&command.iter().map(Vec::as_slice).collect::<Vec<_>>()).ok()
}
