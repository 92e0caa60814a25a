//! What the operator tells a node apart from failover, and what the node says to that.
//!
//! None of it bears on safety, so it carries no epoch, and the last to arrive stands.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Epoch, Link};

#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Settings {
    /// Changes with the rest, and comes back in the [`Account`].
    pub version: String,
    /// Directives of redis.conf.
    pub config: BTreeMap<String, String>,
    /// The SHA-256 of each password of the default user, in hex.
    pub password_hashes: Vec<String>,
    /// The other users, as in an ACL file.
    pub users: String,
    pub source_login: Option<Login>,
    /// The store's name, which Sentinel clients ask for.
    pub name: String,
    /// Which of `members` this node is.
    pub host: String,
    /// By the host of their [`Address`](super::Address).
    pub members: BTreeMap<String, Listing>,
}

#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Login {
    pub user: String,
    pub password: String,
}

/// A node as clients are told of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Listing {
    pub announced: Endpoint,
    pub priority: u32,
    pub in_sync: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Endpoint {
    pub host: String,
    pub port: u16,
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Account {
    /// Of the settings in force.
    pub version: String,
    /// Why parts of them are not.
    pub rejected: Vec<String>,
    /// `SENTINEL FAILOVER` was asked of it in this epoch.
    pub wants_switchover: Option<Epoch>,
    pub import: Option<Import>,
}

/// A primary's link to the outside server that it copies.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Import {
    pub link: Link,
    pub lag_bytes: Option<u64>,
    pub problem: Option<String>,
}
