//! The node beside real Redis and Valkey, which `tests/peers` installs.

mod acl;
mod clients;
mod command_table;
mod dialogues;
pub mod differential;
mod migration;
mod old_replica;
mod persistence;
mod scripting;
mod sentinel;
mod trees;
