//! Lua 5.1: scripts, and libraries of functions.
//!
//! [`vm`] is the sandbox, and [`cjson`], [`cmsgpack`], [`bit`] and [`packing`] are its libraries. Code in it
//! reaches the node through a [`host`]: a [`run`] of a script, or the loading of a [`library`].
//! [`cache`] and [`functions`] keep what was compiled.

mod bit;
mod cache;
mod cjson;
mod cmsgpack;
mod functions;
mod handover;
mod host;
mod library;
mod native;
mod packing;
mod run;
mod script_flags;
mod vm;

pub use cache::{ScriptCache, Scripts};
pub use functions::{Functions, Libraries, OnClash};
pub use library::{Library, LoadLimits};
pub use run::Invocation;

/// What a thread needs to run Lua, whose C code nests 200 calls deep and matches patterns by recursion.
pub const STACK_BYTES: usize = 32 << 20;
