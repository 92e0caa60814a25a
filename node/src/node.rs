//! What all threads of a node share.

use std::sync::Arc;
use std::time::Instant;

use arc_swap::ArcSwap;
use parking_lot::Mutex;

use crate::config::Config;
use crate::engine::{
    Barrier, Blocked, Clients, Command, CommandTable, Counter, Mode, ModeCell, Pauses, Stats, Watches,
};
use crate::keyspace::Keyspace;
use crate::log::Log;
use crate::net::Listeners;
use crate::pubsub::PubSub;
use crate::token::random_id;

pub struct Node {
    pub run_id: String,
    pub started: Instant,
    pub config: ArcSwap<Config>,
    reconfiguring: Mutex<()>,
    /// By their own names, as logs hold them.
    pub commands: CommandTable,
    /// After `rename-command`.
    pub client_commands: CommandTable,

    pub keyspace: Keyspace,
    pub log: Arc<Log>,
    pub mode: ModeCell,
    pub barrier: Barrier,
    pub pauses: Pauses,
    pub listeners: Arc<Listeners>,
    pub clients: Clients,
    pub blocked: Blocked,
    pub watches: Watches,
    pub pubsub: PubSub,

    pub stats: Stats,
    /// Changes to the data since the start.
    pub changes: Counter,
}

impl Node {
    pub fn new(
        config: Config,
        rows: impl IntoIterator<Item = &'static Command>,
    ) -> Result<Arc<Self>, String> {
        let commands = CommandTable::new(rows);
        Ok(Arc::new(Self {
            run_id: random_id(),
            started: Instant::now(),
            reconfiguring: Mutex::default(),
            client_commands: commands.renamed(&config.renamed_commands)?,
            commands,
            keyspace: Keyspace::default(),
            log: Arc::new(Log::new(config.repl_backlog_size)),
            mode: ModeCell::new(Mode::empty()),
            barrier: Barrier::default(),
            pauses: Pauses::default(),
            listeners: Arc::default(),
            clients: Clients::default(),
            blocked: Blocked::default(),
            watches: Watches::default(),
            pubsub: PubSub::default(),
            stats: Stats::default(),
            changes: Counter::default(),
            config: ArcSwap::from_pointee(config),
        }))
    }

    /// Changes the settings of the running node. The caller has the keyspace to itself.
    pub fn reconfigure<E>(
        self: &Arc<Self>,
        change: impl FnOnce(&Config) -> Result<Config, E>,
    ) -> Result<(), E> {
        let _one_at_a_time = self.reconfiguring.lock();
        let new = Arc::new(change(&self.config.load())?);
        self.config.store(new.clone());
        crate::logging::apply(&new);
        self.log.set_backlog_bytes(new.repl_backlog_size);
        Ok(())
    }
}
