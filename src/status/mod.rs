//! What users are told: the resource's status, and the words for each decision.

mod conditions;
mod lag;
mod members;
mod metrics;
mod wording;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{MicroTime, Time};
use k8s_openapi::jiff::Timestamp;
use kube::ResourceExt;
use serde_json::json;
use standfast_wire::control::{Account, Endpoint};

pub use lag::WriteHistory;
pub use metrics::metrics;
pub use wording::Note;

use crate::api::{LastFailover, ReplicatedStore, ReplicatedStoreStatus, STORE_LABEL, SourceStatus};
use crate::decide::{Ordinal, Reason, View, Waiting};

/// All that a status is made from.
pub struct Facts<'a> {
    /// With the status that is stored now.
    pub store: &'a ReplicatedStore,
    /// With the record that is to be stored.
    pub view: &'a View,
    /// Why the record changes, if it does.
    pub reason: Option<Reason>,
    pub waiting: Option<&'a Waiting>,
    /// The pods to which the Service for their role sends clients.
    pub routed: &'a BTreeSet<Ordinal>,
    /// The spec has reached the StatefulSet, so the view knows which pods are out of date.
    pub is_applied: bool,
    /// What Kubernetes says about pods that do not run.
    pub pod_troubles: &'a BTreeMap<Ordinal, String>,
    pub accounts: &'a BTreeMap<Ordinal, Account>,
    /// For the pods that announce something other than their DNS name.
    pub outside: &'a BTreeMap<Ordinal, Endpoint>,
    /// Why the spec cannot be carried out.
    pub problem: Option<&'a str>,
    pub history: &'a WriteHistory,
    pub operator_image: &'a str,
    /// On the same clock as `history`.
    pub uptime: Duration,
    pub now: Timestamp,
}

pub fn status(facts: &Facts) -> ReplicatedStoreStatus {
    let Facts { store, view, .. } = facts;
    let before = store.status.clone().unwrap_or_default();
    let electing = view.record.serving().is_none();
    ReplicatedStoreStatus {
        observed_generation: store.metadata.generation,
        conditions: conditions::conditions(facts, &before.conditions),
        primary: view
            .record
            .serving()
            .filter(|_| view.policy.replicas > 0)
            .map(|primary| store.pod_name(primary.ordinal)),
        epoch: view.record.epoch.0,
        replicas: view.members.values().filter(|member| member.pod.is_some()).count() as u8,
        ready_replicas: view.members.keys().filter(|&&ordinal| facts.is_ready(ordinal)).count() as u8,
        selector: format!("{STORE_LABEL}={}", store.name_any()),
        default_image: Some(store.default_image(facts.operator_image).into()),
        members: members::members(facts),
        source: facts.source(),
        last_failover: finished_failover(facts, before.electing_since.as_ref()).or(before.last_failover),
        electing_since: electing.then(|| before.electing_since.unwrap_or(MicroTime(facts.now))),
        record: Some(json!(view.record)),
    }
}

/// The status without the figures that move with every write.
pub fn without_offsets(status: &ReplicatedStoreStatus) -> ReplicatedStoreStatus {
    let mut status = status.clone();
    for member in &mut status.members {
        (member.offset, member.lag_bytes, member.lag_seconds) = (None, None, None);
    }
    status.source.iter_mut().for_each(|source| source.lag_bytes = None);
    status
}

impl Facts<'_> {
    fn takes_writes(&self) -> bool {
        self.view.leadership().is_some_and(|leadership| leadership.leased)
    }

    fn source(&self) -> Option<SourceStatus> {
        let import = self.accounts.get(&self.view.record.serving()?.ordinal)?.import.clone()?;
        Some(SourceStatus {
            link: members::link(import.link)?,
            lag_bytes: import.lag_bytes,
            problem: import.problem,
        })
    }

    fn is_working(&self, ordinal: Ordinal) -> bool {
        match self.view.record.serving() {
            Some(primary) if primary.ordinal == ordinal => {
                self.takes_writes() && self.view.report(ordinal).is_some_and(|report| report.fault.is_none())
            }
            _ => self.view.is_in_sync(ordinal),
        }
    }

    fn is_ready(&self, ordinal: Ordinal) -> bool {
        self.is_working(ordinal) && self.routed.contains(&ordinal)
    }
}

fn finished_failover(facts: &Facts, since: Option<&MicroTime>) -> Option<LastFailover> {
    let Some(Reason::Promoted { from: Some(from), to, cause }) = facts.reason else {
        return None;
    };
    // Another operator's clock may have marked the start.
    let took = since.map_or(0.0, |since| facts.now.duration_since(since.0).as_secs_f64().max(0.0));
    Some(LastFailover {
        from: facts.store.pod_name(from),
        to: facts.store.pod_name(to),
        epoch: facts.view.record.epoch.0,
        reason: format!("{cause:?}"),
        time: Time(facts.now),
        duration: format!("{took:.3}s"),
    })
}
