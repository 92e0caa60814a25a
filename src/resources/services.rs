//! The three Services.

use k8s_openapi::api::core::v1::{Service, ServicePort, ServiceSpec};
use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;
use kube::ResourceExt;
use standfast_wire::control::{CLIENT_PORT, PRIMARY_PORT};

use super::routing::replica_selector;
use super::{metadata, selector};
use crate::api::ReplicatedStore;

pub fn services(store: &ReplicatedStore) -> [Service; 3] {
    // Failover owns this selector. It picks one pod, whose readiness would only add delay.
    let primary = ServiceSpec { publish_not_ready_addresses: Some(true), ..to_port(PRIMARY_PORT) };
    let replicas = ServiceSpec { selector: Some(replica_selector(store)), ..to_port(CLIENT_PORT) };
    let pods = ServiceSpec {
        selector: Some(selector(store)),
        cluster_ip: Some("None".into()),
        publish_not_ready_addresses: Some(true),
        ..to_port(CLIENT_PORT)
    };
    [(store.name_any(), primary), (store.read_service_name(), replicas), (store.pods_service_name(), pods)]
        .map(|(name, spec)| Service { metadata: metadata(store, name), spec: Some(spec), status: None })
}

fn to_port(target: u16) -> ServiceSpec {
    let port = ServicePort {
        name: Some("redis".into()),
        port: CLIENT_PORT.into(),
        target_port: Some(IntOrString::Int(target.into())),
        ..ServicePort::default()
    };
    ServiceSpec { ports: Some(vec![port]), ..ServiceSpec::default() }
}
