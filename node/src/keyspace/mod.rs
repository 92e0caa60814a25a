//! The data: numbered databases of keys, spread over many small shards.

mod capture;
mod dataset;
mod db;
mod entry;
mod journal;
mod keys;
mod kind;
mod locks;
pub mod recency;
pub mod reclaim;
mod sampling;
mod shard;
mod whole;

pub use capture::{Capture, Chunk};
pub use dataset::{Dataset, DuplicateKey};
pub use db::{Counts, Db};
pub use entry::Entry;
pub use journal::{Happening, Journal};
pub use keys::{Expiry, Keys};
pub use kind::{Kind, WrongType};
pub use locks::{Access, Keyspace, Locked};
pub use shard::SHARDS;
