//! Replication.

/// What a replica has said about itself.
#[derive(Default)]
pub struct Handshake {}
