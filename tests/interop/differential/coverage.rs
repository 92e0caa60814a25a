//! No row of the command table goes untested.

use std::sync::LazyLock;

use standfast_node::commands;
use standfast_node::engine::CommandTable;

use super::template::Command;

static TABLE: LazyLock<CommandTable> = LazyLock::new(|| CommandTable::new(commands::all()));

/// The name of the row that runs a command which the node accepted.
pub fn row_of(command: &Command) -> &'static str {
    TABLE.find(&command.iter().map(Vec::as_slice).collect::<Vec<_>>()).unwrap().name
}
