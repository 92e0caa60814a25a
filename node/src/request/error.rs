//! Error replies, in Redis's words.

use std::borrow::Cow;
use std::fmt::{self, Display, Write};

use super::Args;
use crate::keyspace::WrongType;

pub type Outcome = Result<(), Error>;

/// The whole line, starting with its code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Cow<'static, str>);

/// How much of a client's words an error quotes.
const MAX_QUOTED_BYTES: usize = 128;

fn quoted(word: &[u8], limit: usize) -> Cow<'_, str> {
    String::from_utf8_lossy(&word[..word.len().min(limit)])
}

impl Error {
    pub const SYNTAX: Self = Self::fixed("ERR syntax error");
    pub const NOT_INTEGER: Self = Self::fixed("ERR value is not an integer or out of range");
    pub const NOT_FLOAT: Self = Self::fixed("ERR value is not a valid float");
    pub const NOT_POSITIVE: Self = Self::fixed("ERR value is out of range, must be positive");
    pub const NO_SUCH_KEY: Self = Self::fixed("ERR no such key");
    pub const DB_OUT_OF_RANGE: Self = Self::fixed("ERR DB index is out of range");
    pub const WRONG_TYPE: Self =
        Self::fixed("WRONGTYPE Operation against a key holding the wrong kind of value");

    /// `line` starts with its code.
    pub const fn fixed(line: &'static str) -> Self {
        Self(Cow::Borrowed(line))
    }

    /// `line` starts with its code.
    pub fn coded(line: String) -> Self {
        Self(Cow::Owned(line))
    }

    /// With the code `ERR`.
    pub fn new(message: impl Display) -> Self {
        Self::coded(format!("ERR {message}"))
    }

    pub fn arity(command: &str) -> Self {
        Self::new(format_args!("wrong number of arguments for '{command}' command"))
    }

    pub fn unknown_command(args: Args<'_>) -> Self {
        let mut start = String::new();
        for arg in &args[1..] {
            let Some(room) = MAX_QUOTED_BYTES.checked_sub(start.len()).filter(|room| *room > 0) else {
                break;
            };
            let _ = write!(start, "'{}' ", quoted(arg, room));
        }
        let name = quoted(args[0], MAX_QUOTED_BYTES);
        Self::new(format_args!("unknown command '{name}', with args beginning with: {start}"))
    }

    pub fn unknown_subcommand(args: Args<'_>) -> Self {
        let (name, child) = (quoted(args[0], MAX_QUOTED_BYTES), quoted(args[1], MAX_QUOTED_BYTES));
        Self::new(format_args!("unknown subcommand '{child}'. Try {} HELP.", name.to_uppercase()))
    }

    pub fn subcommand_syntax(args: Args<'_>) -> Self {
        let (name, child) =
            (quoted(args[0], MAX_QUOTED_BYTES).to_uppercase(), quoted(args[1], MAX_QUOTED_BYTES));
        Self::new(format_args!(
            "unknown subcommand or wrong number of arguments for '{child}'. Try {name} HELP."
        ))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl From<WrongType> for Error {
    fn from(_: WrongType) -> Self {
        Self::WRONG_TYPE
    }
}
