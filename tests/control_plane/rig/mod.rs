//! The real operator against a real API server, with simulated nodes, all on loopback.

mod control_plane;
mod fleet;
mod nodes;
mod operator;
mod pods;
pub mod process;
mod replica_set;

use std::time::{Duration, Instant};

pub use control_plane::{Calls, ControlPlane};
pub use fleet::{Fault, Fleet};
pub use operator::Operator;

/// It bounds a hang, and measures nothing.
const PATIENCE: Duration = Duration::from_secs(120);

/// Waits until `condition` holds, and looks every few milliseconds.
pub async fn eventually(what: &str, mut condition: impl AsyncFnMut() -> bool) {
    let began = Instant::now();
    while !condition().await {
        assert!(began.elapsed() < PATIENCE, "gave up waiting until {what}");
        tokio::time::sleep((began.elapsed() / 100).max(Duration::from_millis(1))).await;
    }
}
