//! The node as a process of the system: its panics, its open files, `daemonize` and `pidfile`.

use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::{env, fs, io, process};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::config::Config;

/// Set in the environment of the copy that goes on in the background.
const DETACHED: &str = "STANDFAST_DETACHED";

/// Where a daemon without a `pidfile` leaves its id, as Redis does.
const DAEMON_PIDFILE: &str = "/var/run/redis.pid";

/// Open files that clients cannot take: for data, for the operator and the probes, and to turn clients away.
const RESERVED_FILES: usize = 256;

/// Makes a panic end the process at once, in every build. Unwinding would release the locks on data that
/// may be half changed, and the runtime would go on serving it.
pub fn abort_on_panic() {
    let print = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        print(panic);
        // A daemon has no standard error.
        tracing::error!("Stopping because of a bug: {panic}");
        process::abort()
    }));
}

/// Takes all the open files that the system allows, and warns if `maxclients` needs more.
pub fn raise_open_files(config: &Config) {
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    // If it fails, the limit that stays is the one that counts.
    let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
    let most = most_clients(config);
    if most < config.maxclients {
        tracing::warn!(
            "The limit on open files (ulimit -n) leaves room for {most} clients, fewer than maxclients"
        );
    }
}

/// `maxclients`, or fewer if that many would leave the node unable to open a file. The Sentinel port takes as
/// many again.
pub fn most_clients(config: &Config) -> usize {
    let files = getrlimit(Resource::Nofile).current.map_or(usize::MAX, |files| files as usize);
    let ports = if config.sentinel_port == 0 { 1 } else { 2 };
    config.maxclients.min((files - RESERVED_FILES.min(files / 2)) / ports)
}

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

#[cfg(test)]
mod tests {
    use std::os::unix::process::ExitStatusExt;

    use rustix::process::Signal;

    use super::*;

    /// The test runs itself again, as the process that panics.
    #[test]
    fn a_panic_on_any_thread_ends_the_process() {
        const CHILD: &str = "STANDFAST_PANICS";
        if env::var_os(CHILD).is_some() {
            rustix::process::set_dumpable_behavior(rustix::process::DumpableBehavior::NotDumpable).unwrap();
            abort_on_panic();
            return drop(std::thread::spawn(|| panic!("half changed")).join());
        }
        let name = "process::tests::a_panic_on_any_thread_ends_the_process";
        let mut child = Command::new(env::current_exe().unwrap());
        let output = child.args(["--exact", name, "--nocapture"]).env(CHILD, "1").output().unwrap();
        assert_eq!(output.status.signal(), Some(Signal::ABORT.as_raw()));
        assert!(String::from_utf8_lossy(&output.stderr).contains("half changed"));
    }
}
