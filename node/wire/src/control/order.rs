//! What the operator tells a node.

use std::collections::BTreeSet;
use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use super::{DataId, Endpoint, Epoch, Revision, RunId, StoreId};

/// Orders may be lost, late or repeated. Within an epoch a node only moves forward, from `Seal` through
/// `CatchUp` to `Follow` or `Lead`, and takes an order for an earlier step as already done.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Order {
    pub store: StoreId,
    pub epoch: Epoch,
    pub instruction: Instruction,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Instruction {
    /// Stop leading, acknowledging and confirming leases for every earlier epoch.
    Seal,
    /// Stay sealed, and copy what a more advanced sealed node holds.
    CatchUp { donor: Address },
    /// Replicate from this epoch's primary, and confirm its lease. With `via`, the data comes through that
    /// replica, and the acknowledgements still go to the primary.
    Follow { primary: Address, via: Option<Address>, down_after_ms: u64 },
    /// Be this epoch's primary. Only the very process that was picked obeys.
    Lead { run: RunId, terms: Terms },
    /// Primary only: let writes wait, for this long at most, so that a replica can draw level.
    /// A repeat does not extend a hold that is running.
    HoldWrites { limit_ms: u64 },
}

/// Where another node of the store listens.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Address {
    pub host: String,
    /// Tried before the name, since cluster DNS lags behind a pod's address.
    pub ip: Option<IpAddr>,
    pub port: u16,
    pub control_port: u16,
}

/// The conditions under which a primary answers.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Terms {
    pub revision: Revision,
    pub commit: Commit,
    pub quorum: Quorum,
    /// How long the lease may lapse before the primary closes its clients' connections.
    pub down_after_ms: u64,
    /// A server outside the store that the primary copies, in place of taking writes.
    pub source: Option<Endpoint>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Commit {
    /// A reply waits until the quorum holds what the command saw.
    Sync,
    /// A reply needs only the lease.
    Async,
}

/// Any `acks` of the `voters`. The primary is not among them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Quorum {
    pub voters: BTreeSet<DataId>,
    pub acks: usize,
}

/// Why a node turned down an order or a connection.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "camelCase")]
pub enum Refusal {
    #[error("the control token is wrong")]
    WrongToken,
    #[error("the node belongs to another store")]
    OtherStore,
    #[error("the node is at epoch {0}")]
    OtherEpoch(Epoch),
    #[error("the node is not the process that was picked")]
    NotThePick,
    #[error("the node is not the primary")]
    NotPrimary,
    #[error("the node is not a replica that has caught up")]
    NotInSync,
    #[error("the node is not sealed")]
    NotSealed,
    #[error("the node is the primary of this epoch")]
    IsPrimary,
    #[error("the node is still loading its data")]
    Loading,
    #[error("the node cannot store the epoch: {0}")]
    Disk(String),
    #[error("the message is malformed: {0}")]
    Malformed(String),
}
