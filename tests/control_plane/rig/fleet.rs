//! Stores of simulated nodes, and their failovers.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use futures::StreamExt;
use k8s_openapi::api::apps::v1::StatefulSet;
use k8s_openapi::api::core::v1::Service;
use kube::api::PostParams;
use kube::runtime::reflector::{self, ObjectRef, Store};
use kube::runtime::{WatchStreamExt, watcher};
use kube::{Api, Client, Resource, ResourceExt};
use standfast::api::{EPOCH_LABEL, ReplicatedStore};
use standfast_wire::control::StoreId;
use tokio::task::JoinSet;

use super::nodes::Nodes;
use super::{ControlPlane, eventually, pods};

/// How many stores are being made at any moment.
const AT_ONCE: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    /// The election has to wait until the primary's lease has run out.
    Crash,
    /// The primary hands over, so all of the time is the operator's and the API server's.
    Shutdown,
}

pub struct Fleet {
    client: Client,
    pub nodes: BTreeMap<String, Nodes>,
    stores: Store<ReplicatedStore>,
    sets: Store<StatefulSet>,
    services: Store<Service>,
    _watches: JoinSet<()>,
}

impl Fleet {
    pub fn new(plane: &ControlPlane) -> Self {
        let (client, mut tasks) = (plane.client.clone(), JoinSet::new());
        let (stores, sets) = (mirror(&client, &mut tasks), mirror(&client, &mut tasks));
        let services = mirror(&client, &mut tasks);
        Self { client, nodes: BTreeMap::new(), stores, sets, services, _watches: tasks }
    }

    /// Returns once they are ready.
    pub async fn add(&mut self, stores: impl IntoIterator<Item = ReplicatedStore>) {
        let made = futures::stream::iter(stores).map(|store| self.make(store)).buffer_unordered(AT_ONCE);
        let made: Vec<_> = made.collect().await;
        self.nodes.extend(made);
        for name in self.nodes.keys() {
            self.await_ready(name).await;
        }
    }

    async fn make(&self, store: ReplicatedStore) -> (String, Nodes) {
        let api = Api::default_namespaced(self.client.clone());
        let store = api.create(&PostParams::default(), &store).await.unwrap();
        let name = store.name_any();
        eventually("the store has a StatefulSet", async || self.sets.get(&named(&name)).is_some()).await;
        let set = self.sets.get(&named(&name)).unwrap();
        let ips: Vec<_> = (0..store.spec.replicas).map(|_| pods::next_address()).collect();
        let nodes = Nodes::start(&StoreId(store.uid().unwrap()), &ips);
        let start = |(ordinal, ip)| pods::run(&self.client, &set, ordinal, ip);
        futures::future::join_all(ips.into_iter().enumerate().map(start)).await;
        (name, nodes)
    }

    /// Takes the primary away, and returns the time until another holds the lease and the Service selects it.
    /// The old one then comes back as a replica.
    pub async fn fail_over(&mut self, name: &str, fault: Fault) -> Duration {
        let nodes = self.nodes.get_mut(name).unwrap();
        let ((old, epoch), began) = (nodes.primary().expect("a primary"), Instant::now());
        match fault {
            Fault::Crash => nodes.kill(old).await,
            Fault::Shutdown => nodes.ask_to_stop(old),
        }
        let selected =
            || self.services.get(&named(name))?.spec.as_ref()?.selector.as_ref()?.get(EPOCH_LABEL).cloned();
        eventually("clients reach a new primary", async || {
            nodes.primary().is_some_and(|(_, new)| new > epoch && selected() == Some(new.to_string()))
        })
        .await;
        let took = began.elapsed();
        if fault == Fault::Shutdown {
            nodes.kill(old).await;
        }
        nodes.restart(old);
        self.await_ready(name).await;
        took
    }

    /// Returns once an operator that has just been started has sent every node its settings.
    pub async fn await_new_operator(&self) {
        let since = Instant::now();
        for nodes in self.nodes.values() {
            eventually("the nodes have their settings", async || nodes.are_configured_since(since)).await;
        }
    }

    /// Ready in the epoch that the nodes are in, with every replica a voter.
    async fn await_ready(&self, name: &str) {
        let is_ready = || {
            let store = self.stores.get(&named(name))?;
            let (status, record) = (store.status.as_ref()?, store.record().ok()?);
            let all_vote = record.ordinals().count() == usize::from(store.spec.replicas);
            Some(status.holds("Ready") && all_vote && record.epoch == self.nodes[name].primary()?.1)
        };
        eventually(&format!("{name} is ready"), async || is_ready() == Some(true)).await;
    }
}

fn named<K: Resource<DynamicType = ()>>(name: &str) -> ObjectRef<K> {
    ObjectRef::new(name).within("default")
}

fn mirror<K>(client: &Client, tasks: &mut JoinSet<()>) -> Store<K>
where
    K: Resource<DynamicType = ()> + Clone + std::fmt::Debug + serde::de::DeserializeOwned + Send + Sync,
{
    let (reader, writer) = reflector::store();
    let events = watcher(Api::all(client.clone()), watcher::Config::default()).default_backoff();
    tasks.spawn(events.reflect(writer).for_each(async |_| ()));
    reader
}
