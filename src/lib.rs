//! The Standfast operator.
//!
//! [`api`] is the resource. [`decide`], [`resources`] and [`status`] are pure functions over it, and
//! [`control`] does their I/O.

pub mod api;
pub mod control;
pub mod decide;
pub mod resources;
pub mod status;
