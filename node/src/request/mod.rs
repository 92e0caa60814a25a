//! What a request is before anything runs: its words, its command's signature, and the errors that it can end in.

pub mod args;
mod error;
pub mod flag;
mod key_spec;
mod signature;

pub use error::{Error, Outcome};
pub use key_spec::KeySpec;
pub use signature::Signature;

/// A request's words, the command's name first.
pub type Args<'a> = &'a [&'a [u8]];
