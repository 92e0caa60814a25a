//! What a node tells the operator about itself.

use serde::{Deserialize, Serialize};

use super::{Address, DataId, Epoch, Offset, Position, Revision, RunId};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    pub standing: Standing,
    pub position: Position,
    /// The offset after the last change to the data. Unlike the position, keep-alive pings do not move it.
    pub last_write: Offset,
    pub link: Link,
    /// The process was told to stop. It must not be picked, and if it leads it waits to be relieved.
    pub leaving: bool,
    /// What keeps the node from doing its job, such as a full disk or a command that it cannot apply.
    pub fault: Option<String>,
}

/// The node's place in the store.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Standing {
    pub run: RunId,
    pub data: DataId,
    /// The newest epoch that the node has been told of. It is on disk.
    pub epoch: Epoch,
    pub role: Role,
    /// It holds all that this directory ever acknowledged. False from a start until it has caught up with
    /// a primary or become one.
    pub intact: bool,
    /// A lease that it confirmed, or may have confirmed before it started, could still be running.
    pub lease_outstanding: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Role {
    /// Still reading its files. Its position means nothing yet, and it refuses orders.
    Loading,
    /// Started, and has had no order since.
    Unassigned,
    Sealed {
        donor: Option<Address>,
    },
    Replica {
        primary: Address,
        via: Option<Address>,
        down_after_ms: u64,
        seen: PrimarySeen,
    },
    Primary(Leadership),
}

/// A replica's own view of its primary, from the lease link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum PrimarySeen {
    Alive,
    /// Nothing was heard for `down_after_ms`.
    Silent,
    /// Its address refuses connections, or what answers there is not this epoch's primary.
    Gone,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Leadership {
    /// The terms that it acts on.
    pub revision: Revision,
    /// Their quorum holds all that the primary had when it took them up.
    pub settled: bool,
    /// Their quorum has confirmed it within the lease.
    pub leased: bool,
    pub holding_writes: bool,
}

/// The state of the node's replication link to its upstream.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Link {
    /// It has no upstream.
    None,
    Connecting,
    FullSync,
    /// It applies the stream, but lacks some of what the upstream held when they met.
    CatchingUp,
    InSync,
}
