//! The Standfast node: a Redis-compatible store.
//!
//! The public modules are those that the program, the benchmarks and the failover model need.

pub mod assembly;
pub mod authority;
pub mod commands;
pub mod config;
pub mod engine;
pub mod listpack;
pub mod logging;
pub mod memory;
pub mod process;
pub mod rdb;
pub mod server;
pub mod snapshot;

mod acl;
mod activity;
mod barrier;
mod client;
mod clock;
mod dial;
mod glob;
mod input;
mod keyspace;
mod log;
#[cfg(test)]
mod manual;
mod net;
mod number;
mod persistence;
mod pubsub;
mod replication;
mod reply;
mod request;
mod scripting;
mod sentinel;
mod shutdown;
mod socket;
mod table;
mod tls;
mod token;
mod tracking;
mod value;
mod version;
