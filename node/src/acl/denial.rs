//! A request that its user may not make, and the words for that.

use super::{Reason, User};
use crate::request::{Args, Error, Signature};

/// Where a command was about to run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    TopLevel,
    /// On its way into a transaction's queue.
    Queue,
    /// As a step of EXEC. It was allowed when it was queued.
    Exec,
    Script,
}

impl Place {
    pub fn name(self) -> &'static str {
        match self {
            Self::TopLevel => "toplevel",
            Self::Queue | Self::Exec => "multi",
            Self::Script => "lua",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Denial {
    pub reason: Reason,
    /// Of the argument that was refused.
    pub(super) position: usize,
}

impl Denial {
    pub fn object<'a>(self, command: &Signature, args: Args<'a>) -> &'a [u8] {
        if self.reason == Reason::Command { command.name.as_bytes() } else { args[self.position] }
    }

    /// Names the key or the channel, as `ACL DRYRUN` does.
    pub fn explain(self, user: &User, command: &Signature, args: Args<'_>) -> String {
        let verb = if self.reason == Reason::Command { "run" } else { "access" };
        let (object, kind) = (String::from_utf8_lossy(self.object(command, args)), self.reason.name());
        format!("User {} has no permissions to {verb} the '{object}' {kind}", user.name)
    }

    pub fn error(self, user: &User, command: &Signature, args: Args<'_>, place: Place) -> Error {
        let brief = match self.reason {
            Reason::Command => self.explain(user, command, args),
            reason => format!("No permissions to access a {}", reason.name()),
        };
        Error::coded(match place {
            Place::TopLevel | Place::Queue => format!("NOPERM {brief}"),
            Place::Script => format!("ERR ACL failure in script: {brief}"),
            Place::Exec => format!(
                "NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC \
                 call. This command is no longer allowed for the following reason: {}",
                match self.reason {
                    Reason::Key => "no permission to touch the specified keys",
                    Reason::Channel => "no permission to access one of the channels used as arguments",
                    _ => "no permission to execute the command or subcommand",
                }
            ),
        })
    }
}
