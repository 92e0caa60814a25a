//! What a user asks for, and the rules by which the API server refuses a bad request.

use std::collections::BTreeMap;

use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;
use kube::CustomResource;
use kube::core::Rule;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{ReplicatedStoreStatus, schema};

pub const MAX_REPLICAS: u8 = 15;

/// One primary and its replicas. Every field is optional.
#[derive(CustomResource, JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[kube(
    group = "standfast.dev",
    version = "v1alpha1",
    kind = "ReplicatedStore",
    shortname = "rstore",
    namespaced,
    doc = "A replicated, Redis-compatible store whose acknowledged writes survive failover.",
    status = "ReplicatedStoreStatus",
    scale(
        spec_replicas_path = ".spec.replicas",
        status_replicas_path = ".status.replicas",
        label_selector_path = ".status.selector"
    )
)]
#[schemars(extend("x-kubernetes-validations" = spec_rules()))]
#[serde(rename_all = "camelCase", default)]
pub struct ReplicatedStoreSpec {
    /// The number of pods, the primary included. `kubectl scale` sets it.
    #[schemars(range(min = 1, max = MAX_REPLICAS))]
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
    /// be changed later.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("x-kubernetes-validations" = immutable()))]
    pub storage: Option<Storage>,
    /// Your own Secret with the clients' password. Without it the operator makes `NAME-auth`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub auth: Option<Auth>,
    /// The compute resources of the node's container.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resources: Option<Resources>,
    /// A partial pod template, merged over the operator's. Containers, volumes and variables merge by name;
    /// the node's container is `node`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(schema_with = "schema::any_object")]
    pub pod_template: Option<serde_json::Value>,
}

#[derive(JsonSchema, Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Replication {
    /// `Sync` answers a write once `acks` replicas hold it. `Async` answers at once, and a failover may lose
    /// the last writes.
    pub mode: Mode,
    /// How many replicas must hold a write, and confirm the primary's lease. The default is `replicas / 2`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub acks: Option<u8>,
    /// How far `acks` may drop while replicas are down. Below that the store stops. The default is 1 in
    /// `Sync` mode with three pods or more, and otherwise 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_acks: Option<u8>,
}

#[derive(JsonSchema, Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Mode {
    #[default]
    Sync,
    Async,
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Failover {
    /// How long a node may be silent before it counts as down. At least `1s`.
    #[schemars(length(max = 16), pattern(r"^([0-9]{1,5}(ms|s|m|h))+$"))]
    #[schemars(extend("x-kubernetes-validations" = at_least_a_second()))]
    pub down_after: String,
    /// How many replicas must agree with the operator that the primary is down.
    #[schemars(range(min = 1))]
    pub quorum: u8,
    /// How long the preferred pod may take to catch up before another is promoted, and how long one full
    /// sync may hold up the next. At least `1s`.
    #[schemars(length(max = 16), pattern(r"^([0-9]{1,5}(ms|s|m|h))+$"))]
    #[schemars(extend("x-kubernetes-validations" = at_least_a_second()))]
    pub timeout: String,
    /// How many new or restarted replicas may copy the primary's data at once.
    #[schemars(range(min = 1))]
    pub parallel_syncs: u8,
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MemberSpec {
    /// The number at the end of the pod's name.
    #[schemars(range(max = MAX_REPLICAS - 1))]
    pub ordinal: u8,
    /// As Redis's `replica-priority`: an election prefers the lowest, and never picks 0.
    #[serde(default = "default_priority")]
    #[schemars(range(max = 1_000_000))]
    pub priority: u32,
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Storage {
    /// The size of each volume, such as `10Gi`.
    #[schemars(schema_with = "schema::quantity")]
    pub size: IntOrString,
    /// The volumes' StorageClass. Without it, the cluster's default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub storage_class_name: Option<String>,
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Auth {
    /// A Secret in the store's namespace. When its password changes, the pods are replaced one at a time.
    #[schemars(length(max = 253), pattern(r"^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$"))]
    pub secret_name: String,
    /// The key in it that holds the password.
    #[serde(default = "default_password_key")]
    #[schemars(length(min = 1))]
    pub key: String,
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Resources {
    /// What the scheduler sets aside, as in a container.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(schema_with = "schema::quantities")]
    pub requests: BTreeMap<String, IntOrString>,
    /// What the container may use at most.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(schema_with = "schema::quantities")]
    pub limits: BTreeMap<String, IntOrString>,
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
            auth: None,
            resources: None,
            pod_template: None,
        }
    }
}

impl Default for Failover {
    fn default() -> Self {
        Self { down_after: "2s".into(), quorum: 1, timeout: "30s".into(), parallel_syncs: 1 }
    }
}

fn spec_rules() -> Vec<Rule> {
    vec![
        Rule::new("!has(self.replication.acks) || self.replication.acks < self.replicas")
            .field_path(".replication.acks")
            .message("must be less than spec.replicas, which counts the primary"),
        Rule::new(
            "!has(self.replication.minAcks) || self.replication.minAcks <= \
         (has(self.replication.acks) ? self.replication.acks : self.replicas / 2)",
        )
        .field_path(".replication.minAcks")
        .message("must not exceed spec.replication.acks, which defaults to spec.replicas / 2"),
        Rule::new("self.failover.quorum == 1 || self.failover.quorum < self.replicas")
            .field_path(".failover.quorum")
            .message("must be less than spec.replicas, which counts the primary"),
        Rule::new(
            "!has(self.members) || \
         self.members.filter(m, m.priority == 0 && m.ordinal < self.replicas).size() < self.replicas",
        )
        .field_path(".members")
        .message("at least one pod needs a priority other than 0"),
        Rule::new("has(self.storage) == has(oldSelf.storage)")
            .field_path(".storage")
            .message("cannot be added or removed once the store exists"),
    ]
}

fn at_least_a_second() -> [Rule; 1] {
    [Rule::new("duration(self) >= duration('1s')").message("must be at least 1s")]
}

fn immutable() -> [Rule; 1] {
    [Rule::new("self == oldSelf").message("cannot be changed once the store exists")]
}

fn default_priority() -> u32 {
    crate::decide::DEFAULT_PRIORITY
}

fn default_password_key() -> String {
    "password".into()
}
