//! The chart with Helm, and the operator with an API server and simulated nodes. None of it needs a cluster.

mod chart;
mod operator;
#[path = "../../benches/fleet/rig/mod.rs"]
pub mod rig;
