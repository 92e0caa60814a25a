//! The Standfast operator.
//!
//! [`api`] is the resource. [`decide`], [`resources`] and [`status`] are pure functions over it, and
//! [`control`] does their I/O. [`cli`] is the kubectl plugin.
//!
//! Each uses only those before it: `decide`; `api`; `resources` and `status`; `control` and `cli`.
//! `tests/layers.rs` holds that order.

pub mod api;
pub mod cli;
pub mod control;
pub mod decide;
pub mod resources;
pub mod status;
