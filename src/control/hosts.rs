//! The little that the operator needs to know of the cluster's hosts.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use k8s_openapi::api::core::v1::Node;
use kube::runtime::watcher::Event;
use kube::{Api, Client, ResourceExt};

use super::watch::follow;

#[derive(Clone, Default, PartialEq)]
pub(super) struct Host {
    pub is_cordoned: bool,
    pub external_ip: Option<String>,
}

/// It stays empty for an operator that is bound to one namespace, and so may not read hosts.
#[derive(Clone, Default)]
pub(super) struct Hosts(Arc<Mutex<HashMap<String, Host>>>);

impl Hosts {
    pub fn get(&self, name: &str) -> Host {
        self.lock().get(name).cloned().unwrap_or_default()
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<String, Host>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub async fn watch(self, client: Client, on_change: impl Fn()) {
        let mut listed = HashSet::new();
        let handle = |event: Event<Node>| match event {
            Event::Init => listed.clear(),
            Event::Apply(node) | Event::InitApply(node) => {
                let host = describe(&node);
                listed.insert(node.name_any());
                if self.lock().insert(node.name_any(), host.clone()).unwrap_or_default() != host {
                    on_change();
                }
            }
            Event::InitDone => self.lock().retain(|name, _| listed.contains(name)),
            Event::Delete(node) => {
                listed.remove(&node.name_any());
                self.lock().remove(&node.name_any());
            }
        };
        follow(Api::all(client), None, handle).await;
    }
}

fn describe(node: &Node) -> Host {
    let mut addresses = node.status.iter().flat_map(|status| status.addresses.iter().flatten());
    Host {
        is_cordoned: node.spec.as_ref().is_some_and(|spec| spec.unschedulable == Some(true)),
        external_ip: addresses.find(|it| it.type_ == "ExternalIP").map(|it| it.address.clone()),
    }
}
