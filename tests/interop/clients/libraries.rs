//! The programs in tests/clients, which make their own assertions.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use standfast_test_harness::node;

const SOURCES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/clients");

/// For a program that leaves the protocol version to its library.
const OWN_CHOICE: &[&str] = &[""];

fn installed(program: &str) -> PathBuf {
    let default = || Path::new(&env::var_os("HOME").unwrap()).join(".cache/standfast/clients");
    env::var_os("STANDFAST_CLIENTS").map_or_else(default, PathBuf::from).join(program)
}

/// Runs a program once for each protocol version, against a fresh node each time.
#[track_caller]
fn check(program: impl AsRef<Path>, script: Option<&str>, protocols: &[&str]) {
    for protocol in protocols {
        let server = node!().start("");
        let mut command = Command::new(program.as_ref());
        super::run(command.current_dir(SOURCES).args(script).args([&server.port().to_string(), *protocol]));
        assert!(server.client().info_number("total_commands_processed") > 20);
    }
}

#[test]
fn redis_py_works() {
    check(installed("python/bin/python"), Some("python/use_redis_py.py"), &["2", "3"]);
}

#[test]
fn celery_tasks_run_to_completion() {
    check(installed("python/bin/python"), Some("python/use_celery.py"), OWN_CHOICE);
}

#[test]
fn ioredis_works() {
    check("node", Some("javascript/use-ioredis.js"), &["2", "3"]);
}

#[test]
fn bullmq_jobs_run_to_completion() {
    check("node", Some("javascript/use-bullmq.js"), OWN_CHOICE);
}

#[test]
fn go_redis_works() {
    check(installed("go-redis"), None, &["2", "3"]);
}
