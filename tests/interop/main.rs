//! The node beside real Redis and Valkey, which `tests/peers` installs.

mod dialogues;
pub mod differential;
mod migration;
