//! The side that feeds replicas.

mod feed;
mod full_sync;
mod replicas;
mod resume;
mod transfer;

pub use feed::{Request, accept};
pub(super) use full_sync::{FullSyncs, serve_full_syncs};
pub use replicas::{Phase, Replica, Replicas, drain};
