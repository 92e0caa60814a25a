//! The API server, the StatefulSet and the kubelets.

use std::sync::Arc;
use std::time::Duration;

use standfast::api::ReplicatedStoreSpec;
use standfast::decide::{self, Ordinal, Policy, Record, Request};
use standfast_node::authority::rules::LEASE;
use standfast_wire::control::{Address, CLIENT_PORT, CONTROL_PORT, Role};

use super::{Damage, Obstacle, World};

/// How long a process that was told to end waits to be relieved.
const RELIEF_LIMIT: Duration = Duration::from_secs(20);

#[derive(Clone, Debug, PartialEq, Hash)]
pub(super) struct Resource {
    pub version: u32,
    pub policy: Policy,
    pub record: Record,
    pub switchover: Option<Request>,
}

#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub(super) struct Pod {
    /// Tells it from earlier pods of its ordinal, and gives it an address of its own.
    pub uid: u8,
    pub is_outdated: bool,
    pub deleted_at: Option<Duration>,
}

/// The policy for a spec, with the defaults that ship.
pub fn policy(spec: serde_json::Value) -> Policy {
    let spec: ReplicatedStoreSpec = serde_json::from_value(spec).expect("the spec is well formed");
    spec.policy().expect("the spec is valid")
}

pub(super) fn address(ordinal: Ordinal, uid: Option<u8>) -> Address {
    let ip = uid.map(|uid| [127, 0, ordinal.0, uid].into());
    Address { host: ordinal.to_string(), ip, port: CLIENT_PORT, control_port: CONTROL_PORT }
}

/// A node that finds nothing at an IP address tries the name.
pub(super) fn ordinal_at(address: &Address) -> Ordinal {
    Ordinal(address.host.parse().expect("hosts are named by their ordinals"))
}

impl World {
    /// Every edit makes a new version.
    pub(super) fn edit(&mut self) -> &mut Resource {
        let resource = Arc::make_mut(&mut self.resource);
        resource.version += 1;
        resource
    }

    /// The pod's UID and its state, as the API server has them.
    pub(super) fn listed_pod(&self, ordinal: Ordinal) -> Option<(u8, decide::Pod)> {
        let Pod { uid, is_outdated, deleted_at } = self.node(ordinal).pod?;
        let running = self.process(ordinal).is_some();
        Some((
            uid,
            decide::Pod {
                running,
                terminating: deleted_at.is_some(),
                outdated: is_outdated,
                cordoned: false,
            },
        ))
    }

    pub(super) fn delete_pod(&mut self, ordinal: Ordinal) -> Option<()> {
        self.node(ordinal).pod.filter(|pod| pod.deleted_at.is_none())?;
        self.node_mut(ordinal).pod.as_mut()?.deleted_at = Some(self.now);
        Some(())
    }

    pub(super) fn outdate_pods(&mut self) {
        for ordinal in self.ordinals() {
            self.node_mut(ordinal).pod.iter_mut().for_each(|pod| pod.is_outdated = true);
        }
    }

    pub(super) fn tend(&mut self, ordinal: Ordinal) -> Option<()> {
        let is_wanted = ordinal.0 < self.size;
        match (self.node(ordinal).pod, self.process(ordinal)) {
            (None, _) => is_wanted.then(|| self.make_pod(ordinal)),
            (Some(Pod { deleted_at: Some(since), .. }), _) => {
                let may_end = !self.awaits_relief(ordinal) || self.now >= since + RELIEF_LIMIT;
                may_end.then(|| self.remove_pod(ordinal))
            }
            (Some(_), _) if !is_wanted => self.delete_pod(ordinal),
            (Some(_), None) => {
                (!self.network.has(Obstacle::Down(ordinal))).then(|| self.start_process(ordinal))
            }
            (Some(_), Some(process)) if !process.is_loaded => self.finish_loading(ordinal),
            (Some(_), Some(_)) => None,
        }
    }

    fn make_pod(&mut self, ordinal: Ordinal) {
        let node = self.node_mut(ordinal);
        node.pods_made += 1;
        node.pod = Some(Pod { uid: node.pods_made, is_outdated: false, deleted_at: None });
    }

    fn remove_pod(&mut self, ordinal: Ordinal) {
        self.end_process(ordinal, if self.policy().persistent { Damage::Memory } else { Damage::Directory });
        self.node_mut(ordinal).pod = None;
    }

    /// As `Managed::hand_over`.
    fn awaits_relief(&self, ordinal: Ordinal) -> bool {
        let now = self.clock(ordinal);
        self.process(ordinal).is_some_and(|process| match process.authority.leading() {
            Some(leading) => leading.has_heard_since(now.saturating_sub(LEASE * 2)),
            None => matches!(process.authority.standing(now).role, Role::Sealed { .. }),
        })
    }
}
