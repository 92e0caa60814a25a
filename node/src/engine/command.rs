//! One row of the command table.

use std::ops::Deref;

use super::flag::Flags;
use super::{Args, Context, Error, KeySpec, Outcome};
use crate::request::Signature;

/// Writes one reply or returns an error. Its row's arity has been checked. It checks the rest of its
/// arguments before it changes anything.
pub type Handler = fn(&mut Context<'_>, Args<'_>) -> Outcome;

pub struct Command {
    pub signature: Signature,
    pub handler: Handler,
}

impl Command {
    pub const fn new(name: &'static str, arity: i32, flags: Flags, keys: KeySpec, handler: Handler) -> Self {
        Self { signature: Signature { name, arity, flags, keys }, handler }
    }

    /// A command that is nothing but its subcommands.
    pub const fn container(name: &'static str) -> Self {
        Self::new(name, -2, 0, KeySpec::None, |_, args| Err(Error::unknown_subcommand(args)))
    }
}

impl Deref for Command {
    type Target = Signature;

    #[inline]
    fn deref(&self) -> &Signature {
        &self.signature
    }
}
