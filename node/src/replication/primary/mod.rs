//! The side that feeds replicas.

mod feed;
mod full_sync;
mod handshake;
mod replicas;
mod resume;
mod transfer;

pub use feed::{Request, accept};
pub(super) use full_sync::{FullSyncs, serve_full_syncs};
pub(super) use handshake::OWN_CAPABILITY;
pub use handshake::{Handshake, Peer};
pub use replicas::{Phase, Progress, Replica, Replicas, drain};
