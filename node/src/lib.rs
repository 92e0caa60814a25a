//! The Standfast node: a Redis-compatible store.

pub mod config;
pub mod glob;
pub mod listpack;
pub mod logging;
pub mod number;
pub mod process;
pub mod rdb;
pub mod table;
pub mod value;
