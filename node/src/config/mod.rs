//! The node's configuration: redis.conf's directives, from files, flags and `CONFIG SET`.
//!
//! `directives` is the one table. `syntax` and `types` turn its values to and from text,
//! `load` and `invocation` read them at start-up, `change` while running, and `rewrite` saves them.

mod change;
mod directive;
mod directives;
mod ignored;
mod invocation;
mod load;
mod rewrite;
mod syntax;
pub mod text;
mod types;

#[cfg(test)]
mod manual;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

pub use change::SetError;
pub use directives::Config;
pub use invocation::{Invocation, USAGE};
pub use load::ConfigError;
pub use rewrite::RewriteError;
pub use syntax::words::check_host;
pub use types::{
    Allowed, BufferLimit, BufferLimits, ChannelDefault, DisklessLoad, EventClasses, Fsync, LogLevel,
    MaxmemoryPolicy, SavePoint,
};

impl Config {
    /// Whether an operator, rather than `REPLICAOF`, decides this node's role.
    pub fn is_managed(&self) -> bool {
        !self.store_uid.is_empty()
    }

    /// Where a file named by a directive is: relative names start at `dir`. `None` for an empty name.
    pub fn in_dir(&self, name: impl AsRef<Path>) -> Option<PathBuf> {
        let name = name.as_ref();
        (!name.as_os_str().is_empty()).then(|| self.dir.join(name))
    }
}
