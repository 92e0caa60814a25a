//! Who may acknowledge writes, on a node that the operator manages.
//!
//! [`rules`] decides, without I/O or a clock. [`control`] talks to the operator and to the other nodes, on a
//! thread of its own so that no command delays it, and makes the engine follow.

pub mod control;
pub mod rules;
