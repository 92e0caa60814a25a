//! What the node remembers of the commands that it runs, for INFO, SLOWLOG, LATENCY and MONITOR.

mod calls;
mod histogram;
mod latency;
mod monitor;
mod rates;
mod redaction;
mod slowlog;
mod stats;

use std::sync::Arc;

pub use calls::{Calls, ErrorCounts};
pub use latency::{Latencies, Spike, Spikes};
pub use monitor::{Monitoring, Monitors};
pub use rates::Rates;
pub use slowlog::SlowLog;
pub use stats::{Counter, Stats};

use crate::request::Signature;

pub struct Activity {
    pub calls: Calls,
    pub errors: ErrorCounts,
    pub rates: Rates,
    pub slowlog: SlowLog,
    pub latencies: Latencies,
    pub monitors: Arc<Monitors>,
    /// The memory in use before there was any data.
    pub startup_bytes: usize,
}

impl Activity {
    pub fn new(commands: &[&'static Signature]) -> Self {
        Self {
            calls: Calls::new(commands),
            errors: ErrorCounts::default(),
            rates: Rates::default(),
            slowlog: SlowLog::default(),
            latencies: Latencies::default(),
            monitors: Arc::default(),
            startup_bytes: crate::memory::used(),
        }
    }
}
