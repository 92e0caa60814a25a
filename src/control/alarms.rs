//! Wakes the tasks of the one store that a change concerns.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use kube::runtime::watcher::Event;
use kube::{Resource, ResourceExt};
use tokio::sync::{Notify, watch};

use crate::api::{ReplicatedStore, STORE_LABEL};

/// The namespace and the name of a store.
type Key = (String, String);

#[derive(Default)]
pub(super) struct Alarms {
    by_store: Mutex<HashMap<Key, watch::Sender<()>>>,
    stores: Notify,
}

impl Alarms {
    /// For a single waiter.
    pub async fn stores_changed(&self) {
        self.stores.notified().await;
    }

    /// Rings whenever the store or one of its objects changes.
    pub fn subscribe(&self, store: &ReplicatedStore) -> watch::Receiver<()> {
        let mut alarms = self.lock();
        alarms.retain(|_, alarm| !alarm.is_closed());
        alarms.entry((store.namespace().unwrap_or_default(), store.name_any())).or_default().subscribe()
    }

    pub fn ring_all(&self) {
        self.lock().values().for_each(|alarm| alarm.send_replace(()));
    }

    pub fn ring<K: Resource<DynamicType = ()>>(&self, event: &Event<K>) {
        let is_store = K::kind(&()) == ReplicatedStore::kind(&());
        match event {
            Event::Apply(object) | Event::Delete(object) => {
                let label = object.labels().get(STORE_LABEL).filter(|_| !is_store);
                let name = label.cloned().unwrap_or_else(|| object.name_any());
                if let Some(alarm) = self.lock().get(&(object.namespace().unwrap_or_default(), name)) {
                    alarm.send_replace(());
                }
            }
            Event::InitDone => self.ring_all(),
            Event::Init | Event::InitApply(_) => return,
        }
        if is_store {
            self.stores.notify_one();
        }
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<Key, watch::Sender<()>>> {
        self.by_store.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
