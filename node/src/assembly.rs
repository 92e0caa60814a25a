//! Makes a node of the engine, the commands and the parts.

use std::sync::Arc;

use crate::authority::control::Management;
use crate::commands;
use crate::config::Config;
use crate::engine::{Node, Part};
use crate::persistence::Persistence;
use crate::replication::Replication;
use crate::scripting::{Functions, ScriptCache};
use crate::snapshot::Turns;

/// A node that has started nothing yet. The error names a setting that it cannot take.
pub fn assemble(config: Config) -> Result<Arc<Node>, String> {
    // They take up changed settings in this order.
    let parts: Vec<Box<dyn Part>> = vec![
        Box::<Replication>::default(),
        Box::<Persistence>::default(),
        Box::<ScriptCache>::default(),
        Box::<Functions>::default(),
        Box::<Turns>::default(),
        Box::<Management>::default(),
    ];
    Node::new(config, commands::all(), parts)
}
