//! The messages between the operator and a node, and between the nodes of one store.
//!
//! Each is one line of JSON. Unknown fields are ignored, so releases can be mixed during an upgrade.
//! `docs/architecture.md` tells how a failover uses them.

mod ids;
mod lines;
mod order;
mod report;
mod settings;

pub use ids::{DataId, Epoch, Offset, Position, Revision, RunId, StoreId};
pub use lines::{LineError, LineReader, write_line};
pub use order::{Address, Commit, Instruction, Order, Quorum, Refusal, Terms};
pub use report::{Leadership, Link, PrimarySeen, Report, Role, Standing};
pub use settings::{Account, Endpoint, Import, Listing, Login, Settings};

use serde::{Deserialize, Serialize};

/// Serves every client, whatever the node's role.
pub const CLIENT_PORT: u16 = 6379;
/// Keeps connections only while the node is the primary.
pub const PRIMARY_PORT: u16 = 6380;
/// Takes the operator's links and the replicas' lease links.
pub const CONTROL_PORT: u16 = 6381;
/// Answers Sentinel clients.
pub const SENTINEL_PORT: u16 = 26379;
/// Answers `/livez`, `/readyz` and `/metrics`.
pub const HEALTH_PORT: u16 = 9121;
/// The content type of `/metrics`.
pub const METRICS_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// On the client port, with a [`Hello`] as its argument: logs in with the control token. The answer is the
/// node's [`Position`].
pub const PEER_COMMAND: &str = "standfast.peer";
/// After [`PEER_COMMAND`] and this command's `+OK`, a snapshot follows as in a full sync. It replaces all data.
pub const RESTORE_COMMAND: &str = "standfast.restore";

/// A node reports at least this often, and at once when its standing changes.
pub const HEARTBEAT: std::time::Duration = std::time::Duration::from_millis(250);

/// The first line on a connection to the control port.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Hello {
    pub store: StoreId,
    pub token: String,
    pub caller: Caller,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Caller {
    /// Goes on to send [`Request`]s, and is sent [`Notice`]s.
    Operator,
    /// Is asked, again and again, to confirm the primary of `epoch`.
    Replica { epoch: Epoch, data: DataId },
    /// Copies from a node that is sealed at `epoch`. It calls only on the client port.
    Pick { epoch: Epoch },
    /// Copies from a replica of `epoch`. It too calls only on the client port.
    Chained { epoch: Epoch },
}

/// What follows a replica's [`Hello`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum LeaseMessage {
    /// From the primary, which asks again only after the answer.
    Ask,
    Confirm,
    /// As [`Notice::Refused`].
    Refused(Refusal),
}

/// What the operator sends to a node.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Request {
    Order(Order),
    Settings(Settings),
}

/// What a node sends to the operator.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Notice {
    Report(Box<Report>),
    /// At the start, and whenever it changes.
    Account(Account),
    /// The last order was not carried out. After a refused [`Hello`] the node hangs up.
    Refused(Refusal),
}
