//! The addresses by which clients outside the pod network reach each pod.

use k8s_openapi::api::core::v1::{Pod, Service};
use standfast_wire::control::{CLIENT_PORT, Endpoint};

use super::services::{exposed, service, to_port};
use crate::api::{ExposeKind, ReplicatedStore};
use crate::decide::Ordinal;

/// It has the pod's name. `None` unless the store is exposed.
pub fn pod_service(store: &ReplicatedStore, ordinal: Ordinal) -> Option<Service> {
    store.spec.expose.as_ref()?;
    let mut spec = to_port("redis", CLIENT_PORT, CLIENT_PORT);
    spec.selector = Some([("statefulset.kubernetes.io/pod-name".into(), store.pod_name(ordinal))].into());
    spec.publish_not_ready_addresses = Some(true);
    Some(exposed(store, service(store, store.pod_name(ordinal), spec)))
}

/// What is known about one pod's place in the network.
pub struct Whereabouts<'a> {
    pub pod: Option<&'a Pod>,
    pub service: Option<&'a Service>,
    /// Of the pod's host.
    pub external_ip: Option<String>,
}

/// `None` while it has no address but its DNS name.
pub fn outside_address(store: &ReplicatedStore, ordinal: Ordinal, at: Whereabouts) -> Option<Endpoint> {
    let member = store.spec.members.iter().find(|member| member.ordinal == ordinal.0);
    if let Some(given) = member.and_then(|member| member.announce.as_ref()) {
        return Some(Endpoint { host: given.host.clone(), port: given.port });
    }
    let service = at.service?;
    match store.spec.expose.as_ref()?.kind {
        ExposeKind::NodePort => Some(Endpoint {
            host: at.external_ip.or_else(|| at.pod?.status.as_ref()?.host_ip.clone())?,
            port: service.spec.as_ref()?.ports.as_ref()?.first()?.node_port?.try_into().ok()?,
        }),
        ExposeKind::LoadBalancer => {
            let ingress = service.status.as_ref()?.load_balancer.as_ref()?.ingress.as_ref()?.first()?;
            Some(Endpoint { host: ingress.ip.clone().or(ingress.hostname.clone())?, port: CLIENT_PORT })
        }
    }
}
