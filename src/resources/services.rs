//! The Services that every store has.

use k8s_openapi::api::core::v1::{Service, ServicePort, ServiceSpec};
use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;
use kube::ResourceExt;
use standfast_wire::control::{CLIENT_PORT, PRIMARY_PORT, SENTINEL_PORT};

use super::routing::replica_selector;
use super::{metadata, selector};
use crate::api::ReplicatedStore;

pub fn services(store: &ReplicatedStore) -> [Service; 4] {
    let redis = |target| to_port("redis", CLIENT_PORT, target);
    // Failover owns this selector. It picks one pod, whose readiness would only add delay.
    let primary = ServiceSpec { publish_not_ready_addresses: Some(true), ..redis(PRIMARY_PORT) };
    let replicas = ServiceSpec { selector: Some(replica_selector(store)), ..redis(CLIENT_PORT) };
    let pods = ServiceSpec {
        selector: Some(selector(store)),
        cluster_ip: Some("None".into()),
        publish_not_ready_addresses: Some(true),
        ..redis(CLIENT_PORT)
    };
    let sentinels =
        ServiceSpec { selector: Some(selector(store)), ..to_port("sentinel", SENTINEL_PORT, SENTINEL_PORT) };
    [
        service(store, store.name_any(), primary),
        service(store, store.read_service_name(), replicas),
        service(store, store.pods_service_name(), pods),
        exposed(store, service(store, store.sentinel_service_name(), sentinels)),
    ]
}

pub(super) fn service(store: &ReplicatedStore, name: String, spec: ServiceSpec) -> Service {
    Service { metadata: metadata(store, name), spec: Some(spec), status: None }
}

/// Opens the Service to the outside, if the spec says so.
pub(super) fn exposed(store: &ReplicatedStore, mut service: Service) -> Service {
    let expose = store.spec.expose.as_ref();
    service.spec.get_or_insert_default().type_ =
        Some(expose.map_or("ClusterIP".into(), |it| format!("{:?}", it.kind)));
    service.metadata.annotations = expose.map(|it| it.annotations.clone());
    service
}

pub(super) fn to_port(name: &str, port: u16, target: u16) -> ServiceSpec {
    let port = ServicePort {
        name: Some(name.into()),
        port: port.into(),
        target_port: Some(IntOrString::Int(target.into())),
        ..ServicePort::default()
    };
    ServiceSpec { ports: Some(vec![port]), ..ServiceSpec::default() }
}
