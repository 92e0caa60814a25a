//! What the node tells clients and scripts that it is.

/// The release of Redis whose commands the node has. Clients choose their features by it.
pub const REDIS_VERSION: &str = "7.4.0";
