//! The Standfast operator.

pub mod api;
pub mod decide;
