//! What the operator reports.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, MicroTime, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::schema;

/// The store as the operator last saw it.
#[derive(JsonSchema, Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct ReplicatedStoreStatus {
    /// The `metadata.generation` that this status answers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,
    /// `Ready`: it takes writes, and every replica is in sync. `Degraded`: something is broken.
    /// `Progressing`: an election, an update or a change of size is under way.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
    /// The primary's pod. Absent during an election.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub primary: Option<String>,
    /// The number of elections so far.
    pub epoch: u64,
    /// The pods that exist.
    pub replicas: u8,
    /// The primary if it takes writes, and the replicas that are in sync.
    pub ready_replicas: u8,
    /// The label selector of the store's pods.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub selector: String,
    /// The image that the pods run without `spec.image`: the operator's own when the store was made.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub default_image: Option<String>,
    /// Each pod's place in the store. Offsets and lag are refreshed every few seconds.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<MemberStatus>,
    /// How far the primary has copied `spec.replication.source`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<SourceStatus>,
    /// When the election that is under way began.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub electing_since: Option<MicroTime>,
    /// The last election that replaced a primary.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_failover: Option<LastFailover>,
    /// The operator's record of the primary and its voters, on which failover relies. Never edit it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(schema_with = "schema::any_object")]
    pub record: Option<serde_json::Value>,
}

impl ReplicatedStoreStatus {
    pub fn holds(&self, condition: &str) -> bool {
        self.conditions.iter().any(|it| it.type_ == condition && it.status == "True")
    }
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct MemberStatus {
    /// The pod.
    pub name: String,
    /// What the node says it is. `Sealed` is its state during an election.
    pub role: MemberRole,
    /// The address that it gives its primary and Sentinel clients: its DNS name, or a host and port outside.
    pub announced: String,
    /// The DNS name of the node that it copies.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upstream: Option<String>,
    /// The state of its link to the upstream.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub link: Option<MemberLink>,
    /// The replication offset after the last write that it holds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offset: Option<u64>,
    /// How much of the primary's log it lacks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lag_bytes: Option<u64>,
    /// The age of the oldest write that it lacks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lag_seconds: Option<u64>,
    /// What keeps it from doing its job.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
}

#[derive(JsonSchema, Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum MemberRole {
    Primary,
    Replica,
    Sealed,
    Unassigned,
    Loading,
    Unreachable,
}

#[derive(JsonSchema, Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum MemberLink {
    Connecting,
    FullSync,
    CatchingUp,
    InSync,
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LastFailover {
    /// The former primary's pod.
    pub from: String,
    /// The pod that was promoted.
    pub to: String,
    /// The epoch in which it was promoted.
    #[serde(default)]
    pub epoch: u64,
    /// Why, such as `PrimaryGone` or `Requested`.
    pub reason: String,
    /// When the new primary was recorded.
    pub time: Time,
    /// How long the election took. The time to notice the failure comes on top.
    pub duration: String,
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SourceStatus {
    /// The state of the primary's link to it.
    pub link: MemberLink,
    /// How much of its log the primary lacks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lag_bytes: Option<u64>,
    /// Why the link is down.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
}
