//! When the primary is replaced, and who is told.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{DURATION, rules};
use crate::api::schema;

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Failover {
    /// How long a node may be silent before it counts as down. At least `1s`.
    #[schemars(length(max = 16), pattern(DURATION))]
    #[schemars(extend("x-kubernetes-validations" = rules::at_least_a_second()))]
    pub down_after: String,
    /// How many replicas must agree with the operator that the primary is down.
    #[schemars(range(min = 1))]
    pub quorum: u8,
    /// How long the preferred pod may take to catch up before another is promoted, and how long one full
    /// sync may hold up the next. At least `1s`.
    #[schemars(length(max = 16), pattern(DURATION))]
    #[schemars(extend("x-kubernetes-validations" = rules::at_least_a_second()))]
    pub timeout: String,
    /// How many new or restarted replicas may copy the primary's data at once.
    #[schemars(range(min = 1))]
    pub parallel_syncs: u8,
    /// Programs of yours to run when something happens.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hooks: Option<Hooks>,
}

impl Default for Failover {
    fn default() -> Self {
        Self { down_after: "2s".into(), quorum: 1, timeout: "30s".into(), parallel_syncs: 1, hooks: None }
    }
}

/// In place of Sentinel's scripts. Each runs as a Job, which no failover waits for.
#[derive(JsonSchema, Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Hooks {
    /// Runs for each warning and each promotion, with two arguments: the Event's reason and its message.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub notify: Option<Hook>,
    /// Runs when the primary has moved, with the arguments `NAME leader start OLD_HOST OLD_PORT NEW_HOST
    /// NEW_PORT`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reconfigure: Option<Hook>,
}

#[derive(JsonSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Hook {
    /// The image to run.
    #[schemars(length(min = 1))]
    pub image: String,
    /// What to run in it. Without it, the image's entry point.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub command: Vec<String>,
    /// A partial pod template, merged over the Job's. The container is `hook`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(schema_with = "schema::any_object")]
    pub pod_template: Option<serde_json::Value>,
}
