//! The RDB format: dump files, full syncs, and the payloads of DUMP and RESTORE.
//!
//! Every version from Redis 2 to 8.2 and Valkey 9 is read. What is written is the lowest version that
//! holds the data, in its plainest encodings, so that the widest range of servers can load it.

mod codes;
mod error;
mod format;
mod lzf;
mod payload;
mod read;
#[cfg(test)]
mod tests;
pub mod write;

pub use error::{Error, Problem};
pub use format::{Family, Format, Needs};
pub use payload::{PayloadError, dump, dump_functions, restore, restore_functions};
pub use read::{Item, Loaded, Reader};
pub use write::Checksum;
