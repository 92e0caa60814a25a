//! Applies stored commands, which arrive in pieces that may end anywhere.

use std::path::Path;
use std::sync::Arc;

use crate::engine::{Divergence, Node, Replayer};
use crate::persistence::load::cannot_load;

pub struct Feed<'a> {
    node: &'a Arc<Node>,
    replayer: Replayer,
    /// The start of a command or of a transaction.
    unfinished: Vec<u8>,
    /// The bytes go into the log too, where replicas that are a little behind find them.
    fills_log: bool,
}

impl<'a> Feed<'a> {
    pub fn new(node: &'a Arc<Node>, db: usize, fills_log: bool) -> Self {
        Self { node, replayer: Replayer::new(node, db), unfinished: Vec::new(), fills_log }
    }

    pub fn push(&mut self, bytes: &[u8]) -> Result<(), Divergence> {
        self.unfinished.extend_from_slice(bytes);
        let replayed = self.replayer.apply(&mut self.node.keyspace.exclusive(), &self.unfinished);
        if self.fills_log {
            self.node.log.forward(&self.unfinished[..replayed.len], replayed.written_len, self.replayer.db());
        }
        self.unfinished.drain(..replayed.len);
        replayed.divergence.map_or(Ok(()), Err)
    }

    pub fn has_unfinished(&self) -> bool {
        !self.unfinished.is_empty()
    }

    pub fn drop_unfinished(&mut self) {
        *self = Self::new(self.node, self.replayer.db(), self.fills_log);
    }

    /// Decides about a last file that ends inside a record, a command or a transaction.
    pub fn accept_torn_end(&self, path: &Path) -> Result<(), String> {
        if !self.node.config.load().aof_load_truncated {
            return Err(cannot_load(path, "its end is torn; set aof-load-truncated to yes to cut it off"));
        }
        tracing::warn!("Cutting off the torn end of {}: its last write was not finished", path.display());
        Ok(())
    }
}
