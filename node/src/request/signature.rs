//! All that a command's row says, but for how to run it.

use super::flag::{self, Flags};
use super::{Error, KeySpec, Outcome};

pub struct Signature {
    /// In lower case. A subcommand is `parent|child`.
    pub name: &'static str,
    /// The number of words with the name, or, if negative, the least number.
    pub arity: i32,
    pub flags: Flags,
    pub keys: KeySpec,
}

impl Signature {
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
