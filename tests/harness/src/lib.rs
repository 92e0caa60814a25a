//! Starts nodes and real servers for tests, and talks to them.

mod client;
mod ports;
mod proxy;
mod server;

use std::time::{Duration, Instant};

pub use client::{Client, FrameExt, bulk, bulks, ok};
pub use ports::Port;
pub use proxy::Proxy;
pub use server::{Peer, Program, Server};
pub use standfast_wire::resp::Frame;

/// How long anything may take before a test gives up. It bounds a hang, and measures nothing.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Waits until `condition` holds.
#[track_caller]
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !condition() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// The node that Cargo built for the calling test, which belongs to the node's package.
#[macro_export]
macro_rules! node {
    () => {
        $crate::Program::node(env!("CARGO_BIN_EXE_standfast-node"))
    };
}
