//! Real client software against the node. `tests/clients/install` and `tests/peers` install it.

mod libraries;
mod redis_crate;
mod tools;

use std::io::{Read, Seek};
use std::process::Command;
use std::time::Instant;

use standfast_test_harness::{PATIENCE, eventually};

/// Runs a program that must succeed, and gives all that it printed.
#[track_caller]
fn run(command: &mut Command) -> String {
    let mut output = tempfile::tempfile().unwrap();
    command.stdout(output.try_clone().unwrap()).stderr(output.try_clone().unwrap());
    let spawned = command.spawn();
    let mut child = spawned.unwrap_or_else(|error| panic!("{command:?}: {error}; run tests/clients/install"));
    // Before the wait gives up, so that no process is left behind and its output is shown.
    let deadline = Instant::now() + PATIENCE * 9 / 10;
    eventually("the program ends", || child.try_wait().unwrap().is_some() || Instant::now() > deadline);
    child.kill().unwrap();
    let (status, mut text) = (child.wait().unwrap(), String::new());
    output.rewind().and_then(|()| output.read_to_string(&mut text)).unwrap();
    assert!(status.success(), "{command:?} ended with {status}:\n{text}");
    text
}
