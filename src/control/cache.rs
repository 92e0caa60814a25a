//! Watches on the stores and their objects. A change wakes the tasks of the one store that it concerns.

use std::collections::HashMap;
use std::fmt::Debug;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures::StreamExt;
use k8s_openapi::NamespaceResourceScope;
use k8s_openapi::api::apps::v1::StatefulSet;
use k8s_openapi::api::core::v1::{PersistentVolumeClaim, Pod, Service};
use k8s_openapi::api::networking::v1::NetworkPolicy;
use k8s_openapi::api::policy::v1::PodDisruptionBudget;
use kube::runtime::WatchStreamExt;
use kube::runtime::reflector::{self, Store};
use kube::runtime::watcher::{self, Event};
use kube::{Api, Client, Resource, ResourceExt};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::{Notify, watch};
use tokio::task::JoinSet;

use super::api::with_root_cause;
use super::hosts::Hosts;
use crate::api::{ReplicatedStore, STORE_LABEL};

/// A watch whose connection died silently is noticed only after this long.
pub(super) const WATCH_SECONDS: u32 = 25;
/// Short and constant, because a failover needs current pods as soon as the API server is back.
pub(super) const RETRY: Duration = Duration::from_secs(1);

/// A kind of namespaced object.
pub(super) trait Object:
    Resource<DynamicType = (), Scope = NamespaceResourceScope>
    + Clone
    + Debug
    + Serialize
    + DeserializeOwned
    + Send
    + Sync
    + 'static
{
}

impl<K> Object for K where
    K: Resource<DynamicType = (), Scope = NamespaceResourceScope>
        + Clone
        + Debug
        + Serialize
        + DeserializeOwned
        + Send
        + Sync
        + 'static
{
}

pub(super) struct Cache {
    pub stores: Store<ReplicatedStore>,
    pub pods: Store<Pod>,
    pub services: Store<Service>,
    pub stateful_sets: Store<StatefulSet>,
    pub budgets: Store<PodDisruptionBudget>,
    pub claims: Store<PersistentVolumeClaim>,
    pub network_policies: Store<NetworkPolicy>,
    pub hosts: Hosts,
    alarms: Arc<Alarms>,
}

#[derive(Default)]
struct Alarms {
    /// By namespace and name of the store.
    by_store: Mutex<HashMap<(String, String), watch::Sender<()>>>,
    stores: Notify,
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
            stores: watches.add(),
            pods: watches.add(),
            services: watches.add(),
            stateful_sets: watches.add(),
            budgets: watches.add(),
            claims: watches.add(),
            network_policies: watches.add(),
            hosts,
            alarms: watches.alarms,
        };
        (cache, watches.tasks)
    }

    /// Returns once every kind has been listed.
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

    /// For a single waiter.
    pub async fn stores_changed(&self) {
        self.alarms.stores.notified().await;
    }

    /// Rings whenever the store or one of its objects changes.
    pub fn subscribe(&self, store: &ReplicatedStore) -> watch::Receiver<()> {
        let mut alarms = self.alarms.lock();
        alarms.retain(|_, alarm| !alarm.is_closed());
        alarms.entry((store.namespace().unwrap_or_default(), store.name_any())).or_default().subscribe()
    }
}

impl Alarms {
    fn lock(&self) -> MutexGuard<'_, HashMap<(String, String), watch::Sender<()>>> {
        self.by_store.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn ring_all(&self) {
        self.lock().values().for_each(|alarm| alarm.send_replace(()));
    }

    fn ring<K: Object>(&self, event: &Event<K>) {
        match event {
            Event::Apply(object) | Event::Delete(object) => {
                let label = object.labels().get(STORE_LABEL).filter(|_| !is_store::<K>());
                let key = (
                    object.namespace().unwrap_or_default(),
                    label.cloned().unwrap_or_else(|| object.name_any()),
                );
                if let Some(alarm) = self.lock().get(&key) {
                    alarm.send_replace(());
                }
            }
            Event::InitDone => self.ring_all(),
            Event::Init | Event::InitApply(_) => return,
        }
        if is_store::<K>() {
            self.stores.notify_one();
        }
    }
}

impl Watches<'_> {
    fn add<K: Object>(&mut self) -> Store<K> {
        let api = match self.namespace {
            Some(namespace) => Api::<K>::namespaced(self.client.clone(), namespace),
            None => Api::all(self.client.clone()),
        };
        let config = watcher::Config::default().timeout(WATCH_SECONDS);
        let config = if is_store::<K>() { config } else { config.labels(STORE_LABEL) };
        let (reader, writer) = reflector::store();
        let mut events = watcher::watcher(api, config)
            .modify(|it| it.meta_mut().managed_fields = None)
            .reflect(writer)
            .boxed();
        let alarms = self.alarms.clone();
        self.tasks.spawn(async move {
            while let Some(event) = events.next().await {
                match event {
                    Ok(event) => alarms.ring(&event),
                    Err(error) => {
                        log_failure::<K>(&error);
                        tokio::time::sleep(RETRY).await;
                    }
                }
            }
        });
        reader
    }
}

fn is_store<K: Object>() -> bool {
    K::kind(&()) == ReplicatedStore::kind(&())
}

fn log_failure<K: Object>(error: &watcher::Error) {
    match error {
        watcher::Error::InitialListFailed(kube::Error::Api(status)) if status.code == 404 => {
            tracing::error!("the ReplicatedStore CRD is not installed: run `kubectl apply -f crds/`");
        }
        _ => tracing::warn!(kind = %K::kind(&()), error = with_root_cause(error), "cannot watch"),
    }
}
