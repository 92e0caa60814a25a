//! The stores and their objects, as the watches last saw them.

use std::sync::Arc;

use k8s_openapi::api::apps::v1::StatefulSet;
use k8s_openapi::api::core::v1::{Container, PersistentVolumeClaim, Pod, PodSpec, Service};
use k8s_openapi::api::networking::v1::NetworkPolicy;
use k8s_openapi::api::policy::v1::PodDisruptionBudget;
use kube::core::DeserializeGuard;
use kube::runtime::reflector::{self, Store};
use kube::runtime::watcher::Event;
use kube::{Api, Client, Resource};
use tokio::task::JoinSet;

use super::alarms::Alarms;
use super::api::{Object, Watched};
use super::hosts::Hosts;
use super::watch::follow;
use crate::api::{ReplicatedStore, STORE_LABEL};

pub(super) struct Cache {
    pub stores: Store<ReplicatedStore>,
    /// Of their specs, only what [`slim`] keeps.
    pub pods: Store<Pod>,
    pub services: Store<Service>,
    pub stateful_sets: Store<StatefulSet>,
    pub budgets: Store<PodDisruptionBudget>,
    pub claims: Store<PersistentVolumeClaim>,
    pub network_policies: Store<NetworkPolicy>,
    pub hosts: Hosts,
    pub alarms: Arc<Alarms>,
}

struct Watches<'a> {
    client: &'a Client,
    namespace: Option<&'a str>,
    alarms: Arc<Alarms>,
    tasks: JoinSet<()>,
}

impl Cache {
    /// The cache is kept current until the tasks are dropped.
    pub fn start(client: &Client, namespace: Option<&str>) -> (Self, JoinSet<()>) {
        let mut watches = Watches { client, namespace, alarms: Arc::default(), tasks: JoinSet::new() };
        let (hosts, alarms) = (Hosts::default(), watches.alarms.clone());
        if namespace.is_none() {
            watches.tasks.spawn(hosts.clone().watch(client.clone(), move || alarms.ring_all()));
        }
        let cache = Self {
            stores: watches.add(None, readable),
            pods: watches.add(Some(STORE_LABEL), |pod| Some(slim(pod))),
            services: watches.add(Some(STORE_LABEL), Some),
            stateful_sets: watches.add(Some(STORE_LABEL), Some),
            budgets: watches.add(Some(STORE_LABEL), Some),
            claims: watches.add(Some(STORE_LABEL), Some),
            network_policies: watches.add(Some(STORE_LABEL), Some),
            hosts,
            alarms: watches.alarms,
        };
        (cache, watches.tasks)
    }

    /// Returns once the kinds that every store has are listed.
    pub async fn synced(&self) {
        let listed = tokio::try_join!(
            self.stores.wait_until_ready(),
            self.pods.wait_until_ready(),
            self.services.wait_until_ready(),
            self.stateful_sets.wait_until_ready(),
            self.budgets.wait_until_ready(),
        );
        listed.expect("the watches run as long as the operator");
    }
}

impl Watches<'_> {
    /// Watches the objects that have `label`, and caches what `keep` makes of each.
    fn add<W, K>(&mut self, label: Option<&'static str>, keep: fn(W) -> Option<K>) -> Store<K>
    where
        W: Watched + Resource<Scope = K::Scope>,
        K: Object,
    {
        let api = match self.namespace {
            Some(namespace) => Api::namespaced(self.client.clone(), namespace),
            None => Api::all(self.client.clone()),
        };
        let ((reader, mut writer), alarms) = (reflector::store(), self.alarms.clone());
        self.tasks.spawn(follow(api, label, move |event| {
            if let Some(event) = kept(event, keep) {
                writer.apply_watcher_event(&event);
                alarms.ring(&event);
            }
        }));
        reader
    }
}

fn kept<W: Resource, K: Resource + Default>(event: Event<W>, keep: fn(W) -> Option<K>) -> Option<Event<K>> {
    let keep = |mut object: W| {
        object.meta_mut().managed_fields = None;
        keep(object)
    };
    Some(match event {
        Event::Init => Event::Init,
        Event::InitApply(object) => Event::InitApply(keep(object)?),
        Event::InitDone => Event::InitDone,
        Event::Apply(object) => Event::Apply(keep(object)?),
        // Its name is enough, so one that can no longer be read goes too.
        Event::Delete(object) => {
            let mut gone = K::default();
            *gone.meta_mut() = object.meta().clone();
            Event::Delete(gone)
        }
    })
}

/// One store that cannot be read, as after a change of the CRD, must not fail the list of all.
fn readable(DeserializeGuard(store): DeserializeGuard<ReplicatedStore>) -> Option<ReplicatedStore> {
    let complain = |it: &kube::core::error_boundary::InvalidObject| {
        let (namespace, store) = (&it.metadata.namespace, &it.metadata.name);
        tracing::error!(namespace, store, error = it.error, "cannot read a store, so it is not managed");
    };
    store.inspect_err(complain).ok()
}

/// Most of a pod's memory is its spec, of which only the host and the containers' resources are read.
fn slim(pod: Pod) -> Pod {
    let container = |it: &Container| Container {
        name: it.name.clone(),
        resources: it.resources.clone(),
        ..Container::default()
    };
    let spec = pod.spec.map(|spec| PodSpec {
        containers: spec.containers.iter().map(container).collect(),
        node_name: spec.node_name,
        ..PodSpec::default()
    });
    Pod { spec, ..pod }
}

#[cfg(test)]
mod tests {
    use kube::ResourceExt;
    use serde_json::json;

    use super::*;

    #[test]
    fn a_store_that_cannot_be_read_is_passed_over_until_it_is_deleted() {
        let store = |mode: &str| {
            let store = json!({"metadata": {"name": "cache"}, "spec": {"replication": {"mode": mode}}});
            serde_json::from_value(store).unwrap()
        };
        assert!(kept(Event::Apply(store("Async")), readable).is_some());
        assert!(kept(Event::Apply(store("Unheard")), readable).is_none());
        let deletion = kept(Event::Delete(store("Unheard")), readable);
        assert!(matches!(deletion, Some(Event::Delete(it)) if it.name_any() == "cache"));
    }
}
