//! The chart with Helm, and the operator with an API server and simulated nodes. None of it needs a cluster.

mod chart;
mod operator;
/// Public, since the fleet benchmark uses parts of it that no test does.
pub mod rig;
