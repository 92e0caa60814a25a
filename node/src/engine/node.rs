//! What all threads of a node share.

use std::any::{Any, type_name};
use std::sync::Arc;
use std::time::Instant;

use arc_swap::ArcSwap;
use parking_lot::Mutex;

use super::{Blocked, Command, CommandTable, LocalDeadlines, Mode, ModeCell, Pauses, SlowScript, Watches};
use crate::acl::Acl;
use crate::activity::{Activity, Counter, Stats};
use crate::barrier::Barrier;
use crate::client::Clients;
use crate::config::Config;
use crate::keyspace::Keyspace;
use crate::log::Log;
use crate::net::Listeners;
use crate::pubsub::PubSub;
use crate::shutdown::Shutdown;
use crate::tls::Tls;
use crate::token::random_id;
use crate::tracking::Tracking;

/// The state of something that is built on the engine, such as replication. The node keeps it without knowing it.
pub trait Part: Any + Send + Sync {
    /// Takes up changed settings. The caller has the keyspace to itself.
    fn reconfigured(&self, _node: &Arc<Node>) {}
}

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
    pub slow_script: SlowScript,
    pub log: Arc<Log>,
    pub mode: ModeCell,
    pub barrier: Barrier,
    pub shutdown: Shutdown,
    pub pauses: Pauses,
    pub listeners: Arc<Listeners>,
    pub tls: Tls,
    pub clients: Arc<Clients>,
    pub blocked: Blocked,
    pub watches: Watches,
    pub pubsub: Arc<PubSub>,
    pub tracking: Arc<Tracking>,

    pub stats: Stats,
    pub activity: Activity,
    /// Changes to the data since the start.
    pub changes: Counter,

    parts: Vec<Box<dyn Part>>,
}

impl Node {
    pub fn new(
        config: Config,
        rows: impl IntoIterator<Item = &'static Command>,
        parts: Vec<Box<dyn Part>>,
    ) -> Result<Arc<Self>, String> {
        let (commands, clients) = (CommandTable::new(rows), Arc::<Clients>::default());
        Ok(Arc::new(Self {
            run_id: random_id(),
            started: Instant::now(),
            reconfiguring: Mutex::default(),
            client_commands: commands.renamed(&config.renamed_commands)?,
            acl: Acl::new(&config, commands.signatures())?,
            keyspace: Keyspace::default(),
            local_deadlines: LocalDeadlines::default(),
            slow_script: SlowScript::default(),
            log: Arc::new(Log::new(config.repl_backlog_size)),
            mode: ModeCell::new(Mode::at_start(&config)),
            barrier: Barrier::default(),
            shutdown: Shutdown::default(),
            pauses: Pauses::default(),
            listeners: Arc::default(),
            tls: Tls::new(&config)?,
            blocked: Blocked::default(),
            watches: Watches::default(),
            pubsub: Arc::default(),
            tracking: Arc::new(Tracking::new(clients.clone())),
            clients,
            stats: Stats::default(),
            changes: Counter::default(),
            activity: Activity::new(commands.signatures()),
            commands,
            config: ArcSwap::from_pointee(config),
            parts,
        }))
    }

    /// One of the parts that the node was made with.
    pub fn part<P: Part>(&self) -> &P {
        let found = self.parts.iter().find_map(|part| (&**part as &dyn Any).downcast_ref());
        found.unwrap_or_else(|| panic!("the node was made without {}", type_name::<P>()))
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
        self.parts.iter().for_each(|part| part.reconfigured(self));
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
