//! What Standfast's programs speak: RESP to clients, and control messages among themselves.

pub mod control;
pub mod resp;
pub mod tls;
pub mod words;
