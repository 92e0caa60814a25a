//! Who may connect to the store's pods.

use k8s_openapi::api::networking::v1::{NetworkPolicy, NetworkPolicyPeer};
use kube::ResourceExt;
use serde_json::json;
use standfast_wire::control::{CLIENT_PORT, CONTROL_PORT, HEALTH_PORT, PRIMARY_PORT, SENTINEL_PORT};

use super::{metadata, selector, unknown_fields};
use crate::api::{ReplicatedStore, SpecError};

/// `None` unless the spec asks for one.
pub fn network_policy(
    store: &ReplicatedStore,
    operator_namespace: &str,
) -> Result<Option<NetworkPolicy>, SpecError> {
    let Some(wanted) = &store.spec.network_policy else { return Ok(None) };
    let field = "networkPolicy.clients";
    // A selector that lost a field would let in every pod.
    unknown_fields::check::<Vec<NetworkPolicyPeer>>(field, &json!(wanted.clients))?;
    let ports = |ports: &[u16]| ports.iter().map(|port| json!({"port": port})).collect::<Vec<_>>();
    let clients =
        if wanted.clients.is_empty() { json!([{"podSelector": {}}]) } else { json!(wanted.clients) };
    let own_pods = json!({"matchLabels": selector(store)});
    let operator = json!({
        "namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": operator_namespace}},
        "podSelector": {"matchLabels": {"app.kubernetes.io/name": "standfast"}},
    });
    let policy = json!({
        "metadata": metadata(store, store.name_any()),
        "spec": {"podSelector": own_pods, "policyTypes": ["Ingress"], "ingress": [
            {"from": clients, "ports": ports(&[CLIENT_PORT, PRIMARY_PORT, SENTINEL_PORT])},
            {"from": [{"podSelector": own_pods}], "ports": ports(&[CLIENT_PORT, CONTROL_PORT])},
            {"from": [operator], "ports": ports(&[CONTROL_PORT])},
            // Probes and metrics tell of no key and no secret.
            {"ports": ports(&[HEALTH_PORT])},
        ]},
    });
    serde_json::from_value(policy).map(Some).map_err(|cause| SpecError::Shape { field, cause })
}
