//! All the data as of one point in the log, written as RDB while commands go on, and read back.

mod facts;
mod load;
mod write;

pub use load::{Contents, LoadError};
pub use write::{Snapshot, Turn, Turns};
