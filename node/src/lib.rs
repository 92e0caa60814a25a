//! The Standfast node: a Redis-compatible store.

pub mod acl;
pub mod activity;
pub mod authority;
pub mod clock;
pub mod commands;
pub mod config;
pub mod engine;
pub mod eviction;
pub mod glob;
pub mod input;
pub mod keyspace;
pub mod listpack;
pub mod log;
pub mod logging;
#[cfg(test)]
mod manual;
pub mod memory;
pub mod net;
pub mod node;
pub mod number;
pub mod persistence;
pub mod process;
pub mod pubsub;
pub mod rdb;
pub mod replication;
pub mod reply;
pub mod scripting;
pub mod sentinel;
pub mod server;
pub mod snapshot;
pub mod table;
pub mod tls;
pub mod token;
pub mod tracking;
pub mod value;
