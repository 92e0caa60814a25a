//! The pod template. Any change to it replaces every store's pods, one at a time.

use k8s_openapi::api::core::v1::PodTemplateSpec;
use kube::ResourceExt;
use serde_json::{Value, json};
use standfast_wire::control::{CLIENT_PORT, CONTROL_PORT, HEALTH_PORT, PRIMARY_PORT, SENTINEL_PORT};
use standfast_wire::tls::{AUTHORITY, CERTIFICATE, KEY};

use super::pod_parts::{container_security, merged, pod_security};
use super::secrets::TOKEN_KEY;
use super::settings::start_directives;
use super::{labels, selector};
use crate::api::{EPOCH_LABEL, ROLE_LABEL, ReplicatedStore, SpecError};

pub const NODE_CONTAINER: &str = "node";
pub(super) const DATA_VOLUME: &str = "data";

/// What the template needs besides the spec.
pub struct PodInputs<'a> {
    pub default_image: &'a str,
    pub cluster_domain: &'a str,
}

pub(super) fn template(store: &ReplicatedStore, inputs: &PodInputs) -> Result<PodTemplateSpec, SpecError> {
    let mut template = merged(&own_template(store, inputs), store.spec.pod_template.as_ref(), "podTemplate")?;
    // The overlay must not detach the pods from their store, or steer traffic.
    let labels = template.metadata.get_or_insert_default().labels.get_or_insert_default();
    labels.retain(|key, _| key != ROLE_LABEL && key != EPOCH_LABEL);
    labels.extend(selector(store));
    Ok(template)
}

fn own_template(store: &ReplicatedStore, inputs: &PodInputs) -> Value {
    let apart = |weight: u8, topology: &str| {
        let term = json!({"topologyKey": topology, "labelSelector": {"matchLabels": selector(store)}});
        json!({"weight": weight, "podAffinityTerm": term})
    };
    let from_secret = |name: String, key: &str, path: &str| json!({"secret": {"name": name, "items": [{"key": key, "path": path}]}});
    let mut secrets = vec![
        from_secret(store.auth_secret_name(), store.password_key(), "password"),
        from_secret(store.control_secret_name(), TOKEN_KEY, "token"),
    ];
    if let Some(tls) = &store.spec.tls {
        secrets
            .extend([CERTIFICATE, KEY, AUTHORITY].map(|key| from_secret(tls.secret_name.clone(), key, key)));
    }
    let mut volumes =
        vec![json!({"name": "secrets", "projected": {"defaultMode": 0o440, "sources": secrets}})];
    if store.spec.storage.is_none() {
        volumes.push(json!({"name": DATA_VOLUME, "emptyDir": {}}));
    }
    json!({
        "metadata": {"labels": labels(store)},
        "spec": {
            "automountServiceAccountToken": false,
            "enableServiceLinks": false,
            "securityContext": pod_security(),
            "affinity": {"podAntiAffinity": {"preferredDuringSchedulingIgnoredDuringExecution": [
                apart(100, "kubernetes.io/hostname"),
                apart(50, "topology.kubernetes.io/zone"),
            ]}},
            "containers": [container(store, inputs)],
            "volumes": volumes,
        },
    })
}

fn container(store: &ReplicatedStore, inputs: &PodInputs) -> Value {
    let ports = [
        ("redis", CLIENT_PORT),
        ("primary", PRIMARY_PORT),
        ("control", CONTROL_PORT),
        ("sentinel", SENTINEL_PORT),
        ("health", HEALTH_PORT),
    ];
    let probe = |path: &str, period: u8, failures: u8| {
        let get = json!({"path": path, "port": "health"});
        json!({"httpGet": get, "periodSeconds": period, "timeoutSeconds": 5, "failureThreshold": failures})
    };
    json!({
        "name": NODE_CONTAINER,
        "image": store.spec.image.as_deref().unwrap_or(inputs.default_image),
        "command": ["standfast-node"],
        "args": arguments(store, inputs.cluster_domain),
        "env": [{"name": "POD_NAME", "valueFrom": {"fieldRef": {"fieldPath": "metadata.name"}}}],
        "ports": ports.map(|(name, port)| json!({"name": name, "containerPort": port})),
        "readinessProbe": probe("/readyz", 1, 3),
        // A restart empties a memory-only node, so it is the last resort.
        "livenessProbe": probe("/livez", 10, 6),
        "resources": store.spec.resources,
        "terminationMessagePolicy": "FallbackToLogsOnError",
        "securityContext": container_security(),
        "volumeMounts": [
            {"name": DATA_VOLUME, "mountPath": "/data"},
            {"name": "secrets", "mountPath": "/etc/standfast", "readOnly": true},
        ],
    })
}

fn arguments(store: &ReplicatedStore, cluster_domain: &str) -> Vec<String> {
    let directives = [
        ("store-uid", &*store.uid().unwrap_or_default()),
        ("control-token-file", "/etc/standfast/token"),
        ("requirepass-file", "/etc/standfast/password"),
        ("replica-announce-ip", &store.pod_host("$(POD_NAME)", cluster_domain)),
        ("sentinel-port", &SENTINEL_PORT.to_string()),
        ("protected-mode", "no"),
        ("dir", "/data"),
        ("save", ""),
        ("repl-diskless-sync-delay", "0"),
        // A replica keeps its data until the replacement has proved readable.
        ("repl-diskless-load", "swapdb"),
        ("repl-backlog-size", "16mb"),
        ("appendonly", if store.spec.storage.is_some() { "yes" } else { "no" }),
    ]
    .map(|(name, value)| (name.to_owned(), value.to_owned()));
    let tls = [("tls-dir".into(), "/etc/standfast".into()), ("tls-name".into(), store.tls_name())];
    let all = directives
        .into_iter()
        .chain(store.spec.tls.iter().flat_map(|_| tls.clone()))
        .chain(start_directives(store));
    all.flat_map(|(name, value)| [format!("--{name}"), value]).collect()
}
