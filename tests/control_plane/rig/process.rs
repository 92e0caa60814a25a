//! Runs programs.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

/// It runs until it is dropped.
pub(super) struct Process {
    pub child: Child,
    log: PathBuf,
}

impl Process {
    pub fn start(command: &mut Command, log: &Path) -> Self {
        let file = File::create(log).unwrap();
        let child = command.stdout(file.try_clone().unwrap()).stderr(file).spawn();
        let child = child.unwrap_or_else(|error| panic!("cannot run {:?}: {error}", command.get_program()));
        Self { child, log: log.into() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill().and(self.child.wait());
        if std::thread::panicking() {
            let log = std::fs::read_to_string(&self.log).unwrap_or_default();
            let last: Vec<&str> = log.lines().rev().take(20).collect();
            eprintln!("The end of {}:", self.log.display());
            last.iter().rev().for_each(|line| eprintln!("{line}"));
        }
    }
}

/// One of the programs that `tests/cluster/install` builds.
pub fn tool(name: &str) -> Command {
    let default = || std::env::home_dir().unwrap().join(".cache/standfast/bin");
    let mut command =
        Command::new(std::env::var_os("CLUSTER_BIN").map_or_else(default, PathBuf::from).join(name));
    command.env("KUBECONFIG", "/dev/null");
    command
}

/// Runs it to its end, which must be a success, and returns what it printed.
pub fn output(command: &mut Command) -> Vec<u8> {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}
