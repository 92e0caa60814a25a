//! Reads the cached Kubernetes objects into the plain values that decisions and the status take.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::sync::Arc;

use k8s_openapi::api::apps::v1::StatefulSet;
use k8s_openapi::api::core::v1::{ContainerState, Pod, PodCondition, Service};
use kube::ResourceExt;
use standfast_wire::control::{Address, CONTROL_PORT, Endpoint};

use super::Shared;
use crate::api::{FORCE_ANNOTATION, MAX_REPLICAS, ReplicatedStore, SWITCHOVER_ANNOTATION, SpecError};
use crate::control::hosts::Host;
use crate::decide::{self, Contact, Member, Ordinal, Record, View};
use crate::resources::{
    NODE_CONTAINER, RoleLabel, Whereabouts, current_status, outside_address, primary_selector, reflects_spec,
};

/// The store's objects at one moment.
pub(super) struct Objects {
    pub pods: BTreeMap<Ordinal, Arc<Pod>>,
    pub primary_service: Option<Arc<Service>>,
    stateful_set: Option<Arc<StatefulSet>>,
}

impl Objects {
    pub fn read(shared: &Shared) -> Self {
        let (cache, name) = (&shared.context.cache, shared.identity.name_any());
        let pod = |ordinal| Some((ordinal, shared.cached(&cache.pods, &shared.identity.pod_name(ordinal))?));
        Self {
            pods: (0..MAX_REPLICAS).map(Ordinal).filter_map(pod).collect(),
            primary_service: shared.cached(&cache.services, &name).filter(|it| shared.owns(&**it)),
            stateful_set: shared.cached(&cache.stateful_sets, &name).filter(|it| shared.owns(&**it)),
        }
    }

    /// Its contacts are all `Unknown`. A malformed request is left out; upkeep reports it.
    pub fn view(&self, shared: &Shared, store: &ReplicatedStore) -> Result<View, SpecError> {
        let mut view = View {
            policy: store.spec.policy()?,
            record: store.record()?,
            members: BTreeMap::new(),
            switchover: store.request(SWITCHOVER_ANNOTATION).unwrap_or_default(),
            force: store.request(FORCE_ANNOTATION).unwrap_or_default(),
            leader: shared.is_leader(),
        };
        for ordinal in view.roster().into_iter().chain(self.pods.keys().copied()) {
            view.members.entry(ordinal).or_insert_with(|| {
                let pod = self.pods.get(&ordinal);
                let Endpoint { host, port } =
                    store.pod_endpoint(ordinal, &shared.context.options.cluster_domain);
                let address =
                    Address { host, ip: self.address_of(ordinal), port, control_port: CONTROL_PORT };
                Member {
                    address,
                    pod: pod.map(|pod| self.state_of(pod, &host_of(shared, pod))),
                    contact: Contact::Unknown,
                }
            });
        }
        Ok(view)
    }

    /// For the members that announce something other than their DNS name.
    pub fn outside_addresses(
        &self,
        shared: &Shared,
        store: &ReplicatedStore,
        view: &View,
    ) -> BTreeMap<Ordinal, Endpoint> {
        let address = |&ordinal: &Ordinal| {
            let service = shared.cached(&shared.context.cache.services, &store.pod_name(ordinal));
            let pod = self.pods.get(&ordinal).map(AsRef::as_ref);
            let external_ip = pod.and_then(|pod| host_of(shared, pod).external_ip);
            Some((
                ordinal,
                outside_address(
                    store,
                    ordinal,
                    Whereabouts { pod, service: service.as_deref(), external_ip },
                )?,
            ))
        };
        view.members.keys().filter_map(address).collect()
    }

    /// The pods to which the Service for their role sends clients.
    pub fn routed(&self, store: &ReplicatedStore, record: &Record) -> BTreeSet<Ordinal> {
        let selector = primary_selector(store, record.epoch);
        let is_routed = |ordinal: Ordinal, pod: &Pod| {
            let role = RoleLabel::of(pod.labels());
            if record.serving().is_none_or(|primary| primary.ordinal != ordinal) {
                return role == Some(RoleLabel::Replica);
            }
            let selected = self.primary_service.as_ref().and_then(|it| it.spec.as_ref()?.selector.as_ref());
            role == Some(RoleLabel::Primary) && selected == Some(&selector)
        };
        let is_ready = |pod: &Pod| {
            pod.metadata.deletion_timestamp.is_none()
                && condition(pod, "Ready").is_some_and(|it| it.status == "True")
        };
        self.pods
            .iter()
            .filter(|&(&it, pod)| is_ready(pod) && is_routed(it, pod))
            .map(|(&it, _)| it)
            .collect()
    }

    pub fn reflect_spec(&self, store: &ReplicatedStore) -> bool {
        self.stateful_set.as_ref().is_some_and(|set| reflects_spec(set, store))
    }

    /// Why pods do not run, in Kubernetes' own words.
    pub fn troubles(&self) -> BTreeMap<Ordinal, String> {
        let trouble = |pod: &Pod| {
            let unscheduled = condition(pod, "PodScheduled").filter(|it| it.status == "False");
            let waiting = || node_state(pod)?.waiting.as_ref()?.reason.clone();
            unscheduled.and_then(|it| it.reason.clone()).or_else(waiting)
        };
        self.pods.iter().filter_map(|(&ordinal, pod)| Some((ordinal, trouble(pod)?))).collect()
    }

    /// A pod that has ended still shows its address, which may have passed to another. One node must never
    /// answer for two members.
    fn address_of(&self, ordinal: Ordinal) -> Option<IpAddr> {
        let ip = |pod: &Pod| pod.status.as_ref()?.pod_ip.as_ref()?.parse().ok();
        let pod = self.pods.get(&ordinal)?;
        let mut rivals = self.pods.iter().filter(|&(&it, other)| it != ordinal && ip(other) == ip(pod));
        ip(pod).filter(|_| rivals.all(|(_, rival)| is_running(pod) && !is_running(rival)))
    }

    fn state_of(&self, pod: &Pod, host: &Host) -> decide::Pod {
        let revision =
            self.stateful_set.as_ref().and_then(|set| current_status(set)?.update_revision.as_ref());
        decide::Pod {
            running: is_running(pod),
            cordoned: host.is_cordoned,
            terminating: pod.metadata.deletion_timestamp.is_some(),
            outdated: revision.is_some_and(|it| pod.labels().get("controller-revision-hash") != Some(it)),
        }
    }
}

fn host_of(shared: &Shared, pod: &Pod) -> Host {
    shared
        .context
        .cache
        .hosts
        .get(pod.spec.as_ref().and_then(|spec| spec.node_name.as_deref()).unwrap_or_default())
}

fn condition<'a>(pod: &'a Pod, kind: &str) -> Option<&'a PodCondition> {
    pod.status.as_ref()?.conditions.as_ref()?.iter().find(|it| it.type_ == kind)
}

fn is_running(pod: &Pod) -> bool {
    node_state(pod).is_some_and(|state| state.running.is_some())
}

fn node_state(pod: &Pod) -> Option<&ContainerState> {
    let containers = pod.status.as_ref()?.container_statuses.as_ref()?;
    containers.iter().find(|it| it.name == NODE_CONTAINER)?.state.as_ref()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn an_address_that_two_pods_show_belongs_to_the_one_that_runs() {
        let pod = |(ordinal, ip, state): (u8, &str, &str)| {
            let containers = json!([{"name": NODE_CONTAINER, "state": {state: {}}}]);
            let pod = json!({"status": {"podIP": ip, "containerStatuses": containers}});
            (Ordinal(ordinal), Arc::new(serde_json::from_value(pod).unwrap()))
        };
        let pods = [(0, "10.0.0.1", "terminated"), (1, "10.0.0.1", "running"), (2, "10.0.0.2", "waiting")];
        let objects = Objects { pods: pods.map(pod).into(), primary_service: None, stateful_set: None };
        assert_eq!([0, 1, 2].map(|it| objects.address_of(Ordinal(it)).is_some()), [false, true, true]);
    }
}
