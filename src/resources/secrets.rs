//! The clients' password and the control token. They are kept apart, so that no client can give orders.

use k8s_openapi::ByteString;
use k8s_openapi::api::core::v1::Secret;
use kube::ResourceExt;
use sha2::{Digest, Sha256};
use standfast_wire::control::CLIENT_PORT;

use super::metadata;
use crate::api::ReplicatedStore;

pub const TOKEN_KEY: &str = "token";

/// `password` must need no escaping in a URI.
pub fn auth_secret(store: &ReplicatedStore, password: &str, cluster_domain: &str) -> Secret {
    let host = store.service_host(&store.name_any(), cluster_domain);
    let uri = format!("redis://default:{password}@{host}:{CLIENT_PORT}");
    let port = CLIENT_PORT.to_string();
    secret(
        store,
        store.auth_secret_name(),
        &[("host", &host), ("port", &port), ("password", password), ("uri", &uri)],
    )
}

pub fn control_secret(store: &ReplicatedStore, token: &str) -> Secret {
    Secret { immutable: Some(true), ..secret(store, store.control_secret_name(), &[(TOKEN_KEY, token)]) }
}

/// Changes with the password. The token keeps those who can read pods from testing guesses against it.
pub fn password_fingerprint(token: &str, password: &[u8]) -> String {
    let digest = Sha256::new().chain_update(token).chain_update(password).finalize();
    digest.iter().take(8).map(|byte| format!("{byte:02x}")).collect()
}

fn secret(store: &ReplicatedStore, name: String, entries: &[(&str, &str)]) -> Secret {
    let data = entries.iter().map(|&(key, value)| (key.into(), ByteString(value.into()))).collect();
    Secret { metadata: metadata(store, name), data: Some(data), ..Secret::default() }
}
