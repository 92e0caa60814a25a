//! What a user asks for.

mod access;
mod failover;
mod replication;
mod rules;

use std::collections::BTreeMap;

pub use access::{Auth, ExposeKind};
use access::{Expose, NetworkPolicy, Tls};
use failover::Failover;
pub use failover::Hook;
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use kube::CustomResource;
use replication::{MemberSpec, Replication};
pub use replication::{Mode, Topology};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{ReplicatedStoreStatus, schema};

pub const MAX_REPLICAS: u8 = 15;

const DURATION: &str = r"^([0-9]{1,5}(ms|s|m|h))+$";
const OBJECT_NAME: &str = r"^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$";
const HOST: &str = r"^[-._:a-zA-Z0-9]+$";

/// One primary and its replicas. Every field is optional.
#[derive(CustomResource, JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[kube(
    group = "standfast.dev",
    version = "v1alpha1",
    kind = "ReplicatedStore",
    shortname = "rstore",
    namespaced,
    derive = "Default",
    doc = "A replicated, Redis-compatible store whose acknowledged writes survive failover.",
    status = "ReplicatedStoreStatus",
    scale(
        spec_replicas_path = ".spec.replicas",
        status_replicas_path = ".status.replicas",
        label_selector_path = ".status.selector"
    )
)]
#[schemars(extend("x-kubernetes-validations" = rules::of_spec()))]
#[serde(rename_all = "camelCase", default)]
pub struct ReplicatedStoreSpec {
    /// The number of pods, the primary included. `kubectl scale` sets it. 0 needs `storage`.
    #[schemars(range(max = MAX_REPLICAS))]
    pub replicas: u8,
    /// The image that holds `standfast-node`. Without it a new store takes the operator's own image, and
    /// keeps that when the operator is upgraded.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1))]
    pub image: Option<String>,
    /// When a write counts as done.
    pub replication: Replication,
    /// When and how the primary is replaced.
    pub failover: Failover,
    /// Exceptions for single pods.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = MAX_REPLICAS))]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["ordinal"]))]
    pub members: Vec<MemberSpec>,
    /// A volume for each pod, with an append-only file. Without it the data is in memory only. It cannot
    /// be added or removed later.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("x-kubernetes-validations" = rules::of_storage()))]
    pub storage: Option<Storage>,
    /// Directives of redis.conf, applied without a restart. Only `io-threads` and `databases` replace the pods.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(schema_with = "schema::directives")]
    pub config: BTreeMap<String, serde_json::Value>,
    /// Passwords and users. Changes to their Secrets take effect within a minute, without a restart.
    pub auth: Auth,
    /// Encrypts all traffic of the store. It cannot be added or removed later.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tls: Option<Tls>,
    /// Gives each pod an address outside the pod network, which it announces.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expose: Option<Expose>,
    /// Lets only the store's clients, its own pods and the operator connect.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network_policy: Option<NetworkPolicy>,
    /// The compute resources of the node's container.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resources: Option<Resources>,
    /// A partial pod template, merged over the operator's. Containers, volumes and variables merge by name;
    /// the node's container is `node`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(schema_with = "schema::any_object")]
    pub pod_template: Option<serde_json::Value>,
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Storage {
    /// The size of each volume, such as `10Gi`. It can grow, if the StorageClass allows that.
    #[schemars(schema_with = "schema::quantity")]
    pub size: Quantity,
    /// The volumes' StorageClass. Without it, the cluster's default.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253))]
    pub storage_class_name: Option<String>,
    /// What becomes of the volumes when the store is deleted.
    #[serde(default)]
    pub when_deleted: Retention,
}

#[derive(JsonSchema, Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Retention {
    #[default]
    Retain,
    Delete,
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Resources {
    /// What the scheduler sets aside, as in a container.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(schema_with = "schema::quantities")]
    pub requests: BTreeMap<String, Quantity>,
    /// What the container may use at most.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(schema_with = "schema::quantities")]
    pub limits: BTreeMap<String, Quantity>,
}

impl Default for ReplicatedStoreSpec {
    fn default() -> Self {
        Self {
            replicas: 3,
            image: None,
            replication: Replication::default(),
            failover: Failover::default(),
            members: Vec::new(),
            storage: None,
            config: BTreeMap::new(),
            auth: Auth::default(),
            tls: None,
            expose: None,
            network_policy: None,
            resources: None,
            pod_template: None,
        }
    }
}
