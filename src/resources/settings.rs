//! What each node is told apart from failover. It takes effect without a restart.

use std::collections::BTreeMap;

use k8s_openapi::api::core::v1::Pod;
use kube::ResourceExt;
use serde_json::Value;
use standfast_wire::control::{Endpoint, Listing, Login, Settings};

use super::secrets::sha256;
use super::{NODE_CONTAINER, quantity};
use crate::api::ReplicatedStore;
use crate::decide::{Ordinal, View};

/// A replica loads a full sync beside its old data, so the limit must hold the data twice, and buffers.
const MAXMEMORY_SHARE: f64 = 0.45;
/// The directives that a node reads only at its start, with their highest values.
const AT_START: [(&str, u32); 2] = [("io-threads", 128), ("databases", 65536)];

/// What comes from Secrets.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Logins {
    pub password_hashes: Vec<String>,
    pub users: String,
    pub source: Option<Login>,
}

pub fn settings(
    store: &ReplicatedStore,
    view: &View,
    announced: &BTreeMap<Ordinal, Endpoint>,
    logins: &Logins,
    (ordinal, pod): (Ordinal, &Pod),
) -> Settings {
    let mut config = directives(store);
    config.retain(|name, value| !is_for_the_start(name, value));
    if let Some(limit) = memory_limit(pod) {
        config.entry("maxmemory".into()).or_insert(format!("{:.0}", limit * MAXMEMORY_SHARE));
    }
    let listing = |(&ordinal, announced): (&Ordinal, &Endpoint)| {
        let (priority, in_sync) = (view.policy.priority(ordinal), view.is_in_sync(ordinal));
        (
            view.members[&ordinal].address.host.clone(),
            Listing { announced: announced.clone(), priority, in_sync },
        )
    };
    let settings = Settings {
        version: String::new(),
        config,
        password_hashes: logins.password_hashes.clone(),
        users: logins.users.clone(),
        source_login: logins.source.clone(),
        name: store.name_any(),
        host: view.members[&ordinal].address.host.clone(),
        members: announced.iter().map(listing).collect(),
    };
    Settings { version: sha256(serde_json::json!(settings).to_string().as_bytes()), ..settings }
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
