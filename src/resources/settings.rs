//! What each node is told apart from failover. It takes effect without a restart.

use std::collections::BTreeMap;
use std::sync::Arc;

use k8s_openapi::api::core::v1::Pod;
use kube::ResourceExt;
use serde_json::{Value, json};
use standfast_wire::control::{Endpoint, Listing, Login, Settings};

use super::digest::sha256;
use super::{NODE_CONTAINER, quantity};
use crate::api::{ReplicatedStore, SpecError};
use crate::decide::{Member, Ordinal, View};

/// A replica loads a full sync beside its old data, so the limit must hold the data twice, and buffers.
const MAXMEMORY_SHARE: f64 = 0.45;
/// The directives that a node reads only at its start, with their highest values.
const AT_START: [(&str, u32); 2] = [("io-threads", 128), ("databases", 65536)];
/// Leaves room for the members in one control message. A node hangs up on a longer one.
const MAX_BYTES: usize = 384 * 1024;

/// What comes from Secrets.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Logins {
    pub password_hashes: Vec<String>,
    pub users: String,
    pub source: Option<Login>,
}

/// All that the nodes' settings are made from. Unlike them, it is cheap to make and to compare.
#[derive(PartialEq)]
pub struct Briefing {
    name: String,
    config: BTreeMap<String, String>,
    logins: Arc<Logins>,
    /// With each one's DNS name.
    members: BTreeMap<Ordinal, (String, Listing)>,
    /// For each member that has a pod.
    memory_limits: BTreeMap<Ordinal, Option<f64>>,
}

impl Briefing {
    pub fn new(
        store: &ReplicatedStore,
        view: &View,
        logins: Arc<Logins>,
        pods: &BTreeMap<Ordinal, Arc<Pod>>,
        announced: impl Fn(Ordinal) -> Endpoint,
    ) -> Self {
        let listed = |(&ordinal, member): (&Ordinal, &Member)| {
            let (priority, in_sync) = (view.policy.priority(ordinal), view.is_in_sync(ordinal));
            (
                ordinal,
                (member.address.host.clone(), Listing { announced: announced(ordinal), priority, in_sync }),
            )
        };
        Self {
            name: store.name_any(),
            config: live_directives(store),
            logins,
            members: view.members.iter().map(listed).collect(),
            memory_limits: pods.iter().map(|(&ordinal, pod)| (ordinal, memory_limit(pod))).collect(),
        }
    }

    /// For each member that has a pod, or for none if [`check_settings`] fails.
    pub fn settings(&self) -> BTreeMap<Ordinal, Settings> {
        let fits = check_size(&self.config, &self.logins).is_ok();
        let of_member = |(&ordinal, (host, _)): (&Ordinal, &(String, Listing))| {
            Some((ordinal, self.settings_of(host, *self.memory_limits.get(&ordinal)?)))
        };
        self.members.iter().filter(|_| fits).filter_map(of_member).collect()
    }

    fn settings_of(&self, host: &str, memory_limit: Option<f64>) -> Settings {
        let mut config = self.config.clone();
        if let Some(limit) = memory_limit {
            config.entry("maxmemory".into()).or_insert(format!("{:.0}", limit * MAXMEMORY_SHARE));
        }
        let settings = Settings {
            version: String::new(),
            config,
            password_hashes: self.logins.password_hashes.clone(),
            users: self.logins.users.clone(),
            source_login: self.logins.source.clone(),
            name: self.name.clone(),
            host: host.into(),
            members: self.members.values().cloned().collect(),
        };
        Settings { version: sha256(json!(settings).to_string().as_bytes()), ..settings }
    }
}

/// Whether they fit in a control message. The CRD cannot bound a directive's name, or a Secret.
pub fn check_settings(store: &ReplicatedStore, logins: &Logins) -> Result<(), SpecError> {
    check_size(&live_directives(store), logins)
}

fn check_size(config: &BTreeMap<String, String>, logins: &Logins) -> Result<(), SpecError> {
    let bytes = json!([config, logins.users, logins.source]).to_string().len();
    if bytes > MAX_BYTES { Err(SpecError::SettingsTooLarge { bytes, most: MAX_BYTES }) } else { Ok(()) }
}

fn live_directives(store: &ReplicatedStore) -> BTreeMap<String, String> {
    directives(store).into_iter().filter(|(name, value)| !is_for_the_start(name, value)).collect()
}

/// The directives that go on the node's command line.
pub(super) fn start_directives(store: &ReplicatedStore) -> impl Iterator<Item = (String, String)> {
    directives(store).into_iter().filter(|(name, value)| is_for_the_start(name, value))
}

/// One with a bad value goes to the running node instead, which names it and stays up.
fn is_for_the_start(name: &str, value: &str) -> bool {
    let is_number_up_to =
        |most| value.parse().is_ok_and(|it: u32| (1..=most).contains(&it) && it.to_string() == value);
    AT_START.iter().any(|&(known, most)| name == known && is_number_up_to(most))
}

/// YAML reads a bare `yes` or `no` as a boolean.
fn directives(store: &ReplicatedStore) -> BTreeMap<String, String> {
    let text = |value: &Value| match value {
        Value::String(text) => text.clone(),
        Value::Bool(flag) => if *flag { "yes" } else { "no" }.into(),
        other => other.to_string(),
    };
    store.spec.config.iter().map(|(name, value)| (name.to_ascii_lowercase(), text(value))).collect()
}

/// From the pod, where a LimitRange or a pod template may have put it.
fn memory_limit(pod: &Pod) -> Option<f64> {
    let container = pod.spec.as_ref()?.containers.iter().find(|it| it.name == NODE_CONTAINER)?;
    quantity::bytes(container.resources.as_ref()?.limits.as_ref()?.get("memory")?)
}
