//! Puts the operator's settings in force, and keeps them for a restart without the operator.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::Arc;

use parking_lot::Mutex;
use standfast_wire::control::Settings;
use tokio::sync::watch;

use super::{Managed, file};
use crate::acl::Dialect;
use crate::config::{Config, SetError, check_host};
use crate::replication::Replication;

const FILE: &str = "settings.json";

pub(super) struct Applied {
    /// What a directive goes back to when the operator stops naming it.
    at_start: Arc<Config>,
    pub wanted: watch::Sender<Option<Settings>>,
    /// With the reasons why parts of them are not.
    pub in_force: Mutex<(Arc<Settings>, Vec<String>)>,
}

impl Applied {
    pub fn new(at_start: Arc<Config>) -> Self {
        Self { at_start, wanted: watch::Sender::default(), in_force: Mutex::default() }
    }

    pub fn current(&self) -> Arc<Settings> {
        self.in_force.lock().0.clone()
    }
}

impl Managed {
    /// Before any client is let in.
    pub(super) fn restore_settings(&self) -> Result<(), String> {
        file::read(&self.node.config.load().dir, FILE)
            .map(|stored| stored.into_iter().for_each(|it| self.apply(it)))
    }

    pub(super) async fn follow_settings(self: Arc<Self>) {
        let mut changes = self.settings.wanted.subscribe();
        changes.mark_changed();
        while changes.changed().await.is_ok() {
            let Some(wanted) = changes.borrow_and_update().clone() else { continue };
            let is_worth_storing = lasting(&wanted) != lasting(&self.settings.current());
            self.node.keyspace.alone(|_| self.apply(wanted.clone())).await;
            let dir = self.node.config.load().dir.clone();
            if is_worth_storing
                && let Ok(Err(error)) =
                    tokio::task::spawn_blocking(move || file::save(&dir, FILE, &wanted)).await
            {
                tracing::warn!("{error}");
            }
        }
    }

    /// Whether the store's spec sets the directive, which a client then may not.
    pub fn is_pinned(&self, directive: &[u8]) -> bool {
        self.settings
            .current()
            .config
            .keys()
            .any(|name| Config::is_same_directive(name.as_bytes(), directive))
    }

    fn apply(&self, mut wanted: Settings) {
        let (node, before, mut rejected) =
            (&self.node, self.settings.current(), drop_bad_members(&mut wanted));
        let announced =
            |settings: &Settings| settings.members.get(&settings.host).map(|own| own.announced.clone());
        let Ok(()) = node.reconfigure::<Infallible>(|live| {
            let mut config = live.clone();
            // One that is rejected now keeps the value that it has.
            let dropped = before.config.keys().filter(|name| !wanted.config.contains_key(*name));
            dropped.for_each(|name| config.take_from(&self.settings.at_start, name));
            rejected.extend(set_each(&mut config, &wanted.config));
            if let Some(own) = announced(&wanted) {
                (config.replica_announce_ip, config.replica_announce_port) = (own.host, own.port);
            }
            Ok(config)
        });
        let config = node.config.load();
        let dialect = Dialect::new(node.commands.signatures(), &config);
        if !wanted.password_hashes.is_empty() {
            rejected.extend(node.acl.set_default_passwords(&wanted.password_hashes, dialect).err());
        }
        rejected.extend(node.acl.load_others(wanted.users.as_bytes(), dialect).err());
        node.outlawed_clients().iter().for_each(|client| client.kill());
        *node.part::<Replication>().source_login.lock() = wanted.source_login.clone().unwrap_or_default();
        // The upstream learns the address in the handshake.
        if announced(&wanted) != announced(&before) {
            node.part::<Replication>()
                .upstream()
                .filter(|it| it.status().stage.is_up())
                .inspect(|it| it.redial());
        }
        let mut in_force = self.settings.in_force.lock();
        rejected
            .iter()
            .filter(|it| !in_force.1.contains(it))
            .for_each(|it| tracing::warn!("Not applied: {it}"));
        *in_force = (Arc::new(wanted), rejected);
    }
}

/// An announced host stands between spaces in a Sentinel's messages, and between commas in INFO.
fn drop_bad_members(settings: &mut Settings) -> Vec<String> {
    let bad = settings.members.extract_if(.., |_, member| check_host(&member.announced.host).is_err());
    let complaint = |host: String| format!("the announced host {host:?} is no host name or IP address");
    bad.map(|(_, member)| complaint(member.announced.host)).collect()
}

/// Sets what it can, and says why not for the rest.
fn set_each(config: &mut Config, directives: &BTreeMap<String, String>) -> Vec<String> {
    let set = |(name, value): (&String, &String)| {
        let cause = match config.with([(name, value)]) {
            Ok(_) if Config::is_protected(name.as_bytes()) => "the operator owns this setting".into(),
            Ok(changed) => {
                *config = changed;
                return None;
            }
            Err(SetError::Unknown(_)) => "there is no such directive".into(),
            Err(SetError::Refused { cause, .. }) => cause,
        };
        Some(format!("spec.config.{}: {cause}", name.escape_debug()))
    };
    directives.iter().filter_map(set).collect()
}

/// Without what changes at every failover.
fn lasting(settings: &Settings) -> Settings {
    let mut lasting = Settings { version: String::new(), ..settings.clone() };
    lasting.members.values_mut().for_each(|member| member.in_sync = false);
    lasting
}
