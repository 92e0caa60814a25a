//! Who reaches a store, and how.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{DURATION, OBJECT_NAME};
use crate::api::schema;

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Auth {
    /// Your own Secret with the clients' password. Without it the operator makes `NAME-auth`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), pattern(OBJECT_NAME))]
    pub secret_name: Option<String>,
    /// The key in your Secret that holds the password.
    #[schemars(length(min = 1))]
    pub key: String,
    /// How long the old password still serves after the Secret has changed.
    #[schemars(length(max = 16), pattern(DURATION))]
    pub overlap: String,
    /// A Secret whose key `users.acl` defines more users, as a Redis ACL file does.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), pattern(OBJECT_NAME))]
    pub users_secret_name: Option<String>,
}

impl Default for Auth {
    fn default() -> Self {
        Self { secret_name: None, key: "password".into(), overlap: "1h".into(), users_secret_name: None }
    }
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Tls {
    /// A Secret with `tls.crt`, `tls.key` and `ca.crt`. The certificate must name `NAME.NAMESPACE.svc`.
    #[schemars(length(max = 253), pattern(OBJECT_NAME))]
    pub secret_name: String,
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Expose {
    /// The type of each pod's Service, and of `NAME-sentinel`.
    #[serde(rename = "type")]
    pub kind: ExposeKind,
    /// For those Services, as a load balancer's provider may need.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub annotations: BTreeMap<String, String>,
}

#[derive(JsonSchema, Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum ExposeKind {
    NodePort,
    LoadBalancer,
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NetworkPolicy {
    /// The peers that may connect as clients, as under a NetworkPolicy's `from`. Without any, the pods of the
    /// store's namespace.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(schema_with = "schema::any_objects")]
    pub clients: Vec<serde_json::Value>,
}
