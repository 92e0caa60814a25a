//! How data flows between the pods, and into them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{HOST, MAX_REPLICAS, OBJECT_NAME};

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
    /// In a `Star` each replica copies the primary. In a `Chain` each copies the one before it, by ordinal.
    pub topology: Topology,
    /// A Redis or Valkey outside the store, which a new store copies. It takes no writes until this is removed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<Source>,
}

#[derive(JsonSchema, Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Mode {
    #[default]
    Sync,
    Async,
}

#[derive(JsonSchema, Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Topology {
    #[default]
    Star,
    Chain,
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Source {
    /// Its name or address.
    #[schemars(length(max = 253), pattern(HOST))]
    pub host: String,
    /// Its port.
    #[serde(default = "default_port")]
    #[schemars(range(min = 1))]
    pub port: u16,
    /// A Secret with its `password`, and its `username` if it needs one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), pattern(OBJECT_NAME))]
    pub secret_name: Option<String>,
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct MemberSpec {
    /// The number at the end of the pod's name.
    #[schemars(range(max = MAX_REPLICAS - 1))]
    pub ordinal: u8,
    /// As Redis's `replica-priority`: an election prefers the lowest, and never picks 0.
    #[serde(default = "default_priority")]
    #[schemars(range(max = 1_000_000))]
    pub priority: u32,
    /// The pod that it copies while both are replicas. It must have a lower ordinal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replica_of: Option<u8>,
    /// The address that it announces, in place of its DNS name or the one from `expose`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub announce: Option<Announce>,
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Announce {
    /// The name or address by which clients reach the pod.
    #[schemars(length(max = 253), pattern(HOST))]
    pub host: String,
    /// The port there.
    #[serde(default = "default_port")]
    #[schemars(range(min = 1))]
    pub port: u16,
}

fn default_priority() -> u32 {
    crate::decide::DEFAULT_PRIORITY
}

fn default_port() -> u16 {
    standfast_wire::control::CLIENT_PORT
}
