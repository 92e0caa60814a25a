//! Running as a classic daemon: `daemonize` and `pidfile`.

use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::{env, fs, io, process};

use crate::config::Config;

/// Set in the environment of the copy that goes on in the background.
const DETACHED: &str = "STANDFAST_DETACHED";

/// Where a daemon without a `pidfile` leaves its id, as Redis does.
const DAEMON_PIDFILE: &str = "/var/run/redis.pid";

/// Moves to the background: starts this program again without a terminal, and exits.
///
/// In that second copy the call returns. Call it before changing the working directory.
pub fn daemonize() -> io::Result<()> {
    if env::var_os(DETACHED).is_some() {
        rustix::process::setsid()?;
        return Ok(());
    }
    Command::new(env::current_exe()?)
        .args(env::args_os().skip(1))
        .env(DETACHED, "1")
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()?;
    process::exit(0)
}

/// A file that holds this process's id until the guard is dropped.
#[derive(Debug)]
pub struct Pidfile(PathBuf);

impl Pidfile {
    /// Writes the file that `config` asks for, if any. As in Redis, a failure is only a warning.
    pub fn create(config: &Config) -> Option<Self> {
        let path =
            config.in_dir(&config.pidfile).or_else(|| config.daemonize.then(|| DAEMON_PIDFILE.into()))?;
        match fs::write(&path, format!("{}\n", process::id())) {
            Ok(()) => Some(Self(path)),
            Err(error) => {
                tracing::warn!("Cannot write the pid file {}: {error}", path.display());
                None
            }
        }
    }
}

impl Drop for Pidfile {
    fn drop(&mut self) {
        if let Err(error) = fs::remove_file(&self.0) {
            tracing::warn!("Cannot remove the pid file {}: {error}", self.0.display());
        }
    }
}
