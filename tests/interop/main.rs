//! The node beside real Redis and Valkey, which `tests/peers` installs.

pub mod differential;
mod migration;
