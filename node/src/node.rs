//! What all threads of a node share.

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use arc_swap::ArcSwap;
use parking_lot::Mutex;

use crate::acl::Acl;
use crate::activity::Activity;
use crate::authority::control::Managed;
use crate::config::Config;
use crate::engine::{
    Barrier, Blocked, Clients, Command, CommandTable, Counter, LocalDeadlines, ModeCell, Pauses, Stats,
    Watches,
};
use crate::keyspace::Keyspace;
use crate::log::Log;
use crate::net::Listeners;
use crate::persistence::{self, Persistence};
use crate::pubsub::PubSub;
use crate::replication::{self, Replication};
use crate::scripting::{Functions, Scripts, SlowScript};
use crate::shutdown::Shutdown;
use crate::snapshot::Turns;
use crate::tls::Tls;
use crate::token::random_id;
use crate::tracking::Tracking;

pub struct Node {
    pub run_id: String,
    pub started: Instant,
    pub config: ArcSwap<Config>,
    reconfiguring: Mutex<()>,
    /// By their own names, as logs hold them.
    pub commands: CommandTable,
    /// After `rename-command`.
    pub client_commands: CommandTable,
    pub acl: Acl,

    pub keyspace: Keyspace,
    pub local_deadlines: LocalDeadlines,
    pub functions: Functions,
    /// Held through each run, so take it only with the keyspace to yourself.
    pub scripts: Mutex<Scripts>,
    pub slow_script: SlowScript,
    pub snapshots: Turns,
    pub log: Arc<Log>,
    pub replication: Replication,
    /// Set at the start if the operator manages the node.
    pub managed: OnceLock<Arc<Managed>>,
    pub mode: ModeCell,
    pub barrier: Barrier,
    pub persistence: Persistence,
    pub shutdown: Shutdown,
    pub pauses: Pauses,
    pub listeners: Arc<Listeners>,
    pub tls: Tls,
    pub clients: Clients,
    pub blocked: Blocked,
    pub watches: Watches,
    pub pubsub: PubSub,
    pub tracking: Tracking,

    pub stats: Stats,
    pub activity: Activity,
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
            acl: Acl::new(&config, &commands)?,
            keyspace: Keyspace::default(),
            local_deadlines: LocalDeadlines::default(),
            functions: Functions::default(),
            scripts: Mutex::default(),
            slow_script: SlowScript::default(),
            snapshots: Turns::default(),
            log: Arc::new(Log::new(config.repl_backlog_size)),
            replication: Replication::default(),
            managed: OnceLock::new(),
            mode: ModeCell::new(replication::role::first_mode(&config)),
            barrier: Barrier::default(),
            persistence: Persistence::default(),
            shutdown: Shutdown::default(),
            pauses: Pauses::default(),
            listeners: Arc::default(),
            tls: Tls::new(&config)?,
            clients: Clients::default(),
            blocked: Blocked::default(),
            watches: Watches::default(),
            pubsub: PubSub::default(),
            tracking: Tracking::default(),
            stats: Stats::default(),
            changes: Counter::default(),
            activity: Activity::new(&commands),
            commands,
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
        if new.requirepass != self.config.load().requirepass {
            self.acl.require_password(&new.requirepass);
        }
        if self.config.swap(new.clone()).timeout != new.timeout {
            self.clients.wake_all();
        }
        crate::logging::apply(&new);
        self.log.set_backlog_bytes(new.repl_backlog_size);
        replication::reconfigured(self, &new);
        persistence::reconfigure(self);
        Ok(())
    }

    /// Makes `replicaof` show an upstream, for CONFIG GET and CONFIG REWRITE. The role is left as it is.
    pub fn record_replicaof(&self, replicaof: Option<(String, u16)>) {
        let _one_at_a_time = self.reconfiguring.lock();
        let mut config = Config::clone(&self.config.load());
        config.replicaof = replicaof;
        self.config.store(Arc::new(config));
    }
}
