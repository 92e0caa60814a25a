//! The clients' password and the control token. They are kept apart, so that no client can give orders.

use std::time::Duration;

use k8s_openapi::ByteString;
use k8s_openapi::api::core::v1::Secret;
use k8s_openapi::jiff::Timestamp;
use kube::ResourceExt;
use serde::{Deserialize, Serialize};
use standfast_wire::control::CLIENT_PORT;

use super::digest::sha256;
use super::metadata;
use crate::api::ReplicatedStore;

pub const TOKEN_KEY: &str = "token";
/// In the control Secret: the [`Rotation`].
pub const ROTATION_KEY: &str = "rotation";
pub const USERS_KEY: &str = "users.acl";

pub fn auth_secret(store: &ReplicatedStore, password: &[u8], cluster_domain: &str) -> Secret {
    let host = store.service_host(&store.name_any(), cluster_domain);
    let scheme = if store.spec.tls.is_some() { "rediss" } else { "redis" };
    let escape = |&byte: &u8| match byte.is_ascii_alphanumeric() {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    let uri = format!(
        "{scheme}://default:{}@{host}:{CLIENT_PORT}",
        password.iter().map(escape).collect::<String>()
    );
    let port = CLIENT_PORT.to_string();
    let entries = [
        ("host", host.as_bytes()),
        ("port", port.as_bytes()),
        ("password", password),
        ("uri", uri.as_bytes()),
    ];
    secret(store, store.auth_secret_name(), &entries)
}

pub fn control_secret(store: &ReplicatedStore, token: &str) -> Secret {
    secret(store, store.control_secret_name(), &[(TOKEN_KEY, token.as_bytes())])
}

fn secret(store: &ReplicatedStore, name: String, entries: &[(&str, &[u8])]) -> Secret {
    let data = entries.iter().map(|&(key, value)| (key.into(), ByteString(value.into()))).collect();
    Secret { metadata: metadata(store, name), data: Some(data), ..Secret::default() }
}

/// A password without the line break that an editor or `echo` leaves, as the node reads the same file.
pub fn without_line_break(value: &[u8]) -> &[u8] {
    value.strip_suffix(b"\n").map_or(value, |line| line.strip_suffix(b"\r").unwrap_or(line))
}

/// The password's hash and the one before it. It is stored, so that a new pod or operator knows both.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rotation {
    current: String,
    /// With the time of the change.
    previous: Option<(String, Timestamp)>,
}

impl Rotation {
    pub fn next(&self, password: &[u8], overlap: Duration, now: Timestamp) -> Self {
        let current = sha256(password);
        let previous = match &self.current {
            same if *same == current || same.is_empty() => self.previous.clone(),
            replaced => Some((replaced.clone(), now)),
        };
        let lasts = |(_, since): &(String, Timestamp)| {
            now.duration_since(*since).as_secs_f64() < overlap.as_secs_f64()
        };
        Self { current, previous: previous.filter(lasts) }
    }

    pub fn hashes(&self) -> Vec<String> {
        [&self.current].into_iter().chain(self.previous.as_ref().map(|(hash, _)| hash)).cloned().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_old_password_serves_until_the_overlap_has_passed() {
        let at = |rotation: &Rotation, password: &str, second| {
            rotation.next(
                password.as_bytes(),
                Duration::from_secs(60),
                Timestamp::from_second(second).unwrap(),
            )
        };
        let changed = at(&at(&Rotation::default(), "old", 0), "new", 100);
        assert_eq!(at(&changed, "new", 159).hashes(), [sha256(b"new"), sha256(b"old")]);
        assert_eq!(at(&changed, "new", 160).hashes(), [sha256(b"new")]);
    }
}
