//! One store's work, as four loops that never wait for each other.
//!
//! The pilot decides and keeps the record. Steering moves traffic after it. Upkeep makes and repairs the
//! store's objects. The fourth fetches what links to the nodes need.

mod applier;
mod credentials;
mod events;
mod hooks;
mod link;
mod links;
mod logins;
mod observe;
mod pilot;
mod secrets;
mod steering;
mod upkeep;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::Arc;

use kube::runtime::reflector::{ObjectRef, Store};
use kube::{Api, Resource, ResourceExt};
use standfast_wire::tls::Trust;
use tokio::sync::{Semaphore, watch};
use tracing::Instrument;

use super::api::Object;
use super::{Context, Error};
use crate::api::ReplicatedStore;
use crate::resources::Logins;

/// What one store's loops share.
struct Shared {
    context: Arc<Context>,
    /// As first seen. Only its name, namespace and UID are sure to be current.
    identity: Arc<ReplicatedStore>,
    namespace: String,
    token: watch::Sender<Option<String>>,
    /// Set before the token, if the store speaks TLS.
    trust: watch::Sender<Option<Trust>>,
    /// Known only to the leader.
    logins: watch::Sender<Option<Arc<Logins>>>,
    route: watch::Sender<Option<steering::Route>>,
    /// Why upkeep cannot carry out the spec.
    problem: watch::Sender<Option<String>>,
}

pub(super) async fn run(context: Arc<Context>, identity: Arc<ReplicatedStore>) {
    let namespace = identity.namespace().unwrap_or_default();
    let span = tracing::info_span!("store", namespace, store = identity.name_any());
    let shared = Shared {
        context,
        identity,
        namespace,
        token: watch::Sender::default(),
        trust: watch::Sender::default(),
        logins: watch::Sender::default(),
        route: watch::Sender::default(),
        problem: watch::Sender::default(),
    };
    let loops = async {
        tokio::join!(
            pilot::run(&shared),
            steering::run(&shared),
            upkeep::run(&shared),
            credentials::run(&shared)
        );
    };
    loops.instrument(span).await;
}

impl Shared {
    fn api<K: Object>(&self) -> Api<K> {
        Api::namespaced(self.context.client.clone(), &self.namespace)
    }

    /// Rings whenever the store or one of its objects changes.
    fn changes(&self) -> watch::Receiver<()> {
        self.context.cache.alarms.subscribe(&self.identity)
    }

    fn cached<K: Object>(&self, cache: &Store<K>, name: &str) -> Option<Arc<K>> {
        cache.get(&ObjectRef::new(name).within(&self.namespace))
    }

    /// `None` once it has been deleted, even if another has taken its name.
    fn cached_store(&self) -> Option<Arc<ReplicatedStore>> {
        self.cached(&self.context.cache.stores, &self.identity.name_any()).filter(|store| self.is_same(store))
    }

    fn is_same(&self, store: &ReplicatedStore) -> bool {
        store.metadata.uid == self.identity.metadata.uid
    }

    fn is_leader(&self) -> bool {
        *self.context.leader.borrow()
    }

    fn owns(&self, object: &impl Resource) -> bool {
        object.owner_references().iter().any(|owner| Some(&owner.uid) == self.identity.metadata.uid.as_ref())
    }
}

fn foreign<K: Object>(object: &K) -> Error {
    Error::Foreign { kind: K::kind(&()).into(), name: object.name_any() }
}

/// Does routine work once one of the `slots` is free. Only then does it take up memory.
async fn in_slot<F: Future>(slots: &Semaphore, work: impl FnOnce() -> F) -> F::Output {
    let _slot = slots.acquire().await;
    Box::pin(work()).await
}

fn hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

/// Stores `value`, and wakes the receivers only if it is new.
fn publish<T: PartialEq>(sender: &watch::Sender<T>, value: T) -> bool {
    sender.send_if_modified(|current| std::mem::replace(current, value) != *current)
}
