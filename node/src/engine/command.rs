//! One row of the command table.

use super::flag::{self, Flags};
use super::{Context, Error, KeySpec, Outcome};

/// A request's words, the command's name first.
pub type Args<'a> = &'a [&'a [u8]];

/// Writes one reply or returns an error. Its row's arity has been checked. It checks the rest of its
/// arguments before it changes anything.
pub type Handler = fn(&mut Context<'_>, Args<'_>) -> Outcome;

pub struct Command {
    /// In lower case. A subcommand is `parent|child`.
    pub name: &'static str,
    /// The number of words with the name, or, if negative, the least number.
    pub arity: i32,
    pub flags: Flags,
    pub keys: KeySpec,
    pub handler: Handler,
}

impl Command {
    pub const fn new(name: &'static str, arity: i32, flags: Flags, keys: KeySpec, handler: Handler) -> Self {
        Self { name, arity, flags, keys, handler }
    }

    /// A command that is nothing but its subcommands.
    pub const fn container(name: &'static str) -> Self {
        Self::new(name, -2, 0, KeySpec::None, |_, args| Err(Error::unknown_subcommand(args)))
    }

    /// Its name, or that of the command whose subcommand it is.
    pub fn parent_name(&self) -> &'static str {
        self.name.split_once('|').map_or(self.name, |(parent, _)| parent)
    }

    /// Whether it has any of `flags`.
    #[inline]
    pub fn is(&self, flags: Flags) -> bool {
        self.flags & flags != 0
    }

    #[inline]
    pub fn uses_keyspace(&self) -> bool {
        self.is(flag::READ | flag::WRITE | flag::MAY_REPLICATE | flag::EXCLUSIVE)
            || !matches!(self.keys, KeySpec::None)
    }

    #[inline]
    pub fn check_arity(&self, words: usize) -> Outcome {
        let wanted = self.arity.unsigned_abs() as usize;
        if words == wanted || (self.arity < 0 && words > wanted) {
            Ok(())
        } else {
            Err(Error::arity(self.name))
        }
    }
}
