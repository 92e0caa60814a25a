//! What the node remembers of the commands that it runs, for INFO, SLOWLOG, LATENCY and MONITOR.

mod calls;
mod histogram;
mod latency;
mod meter;
mod monitor;
mod rates;
mod redaction;
mod slowlog;

pub use calls::{Calls, ErrorCounts, Tally};
pub use latency::{Latencies, Spike, Spikes};
pub use meter::Meter;
pub use monitor::{Monitoring, Monitors};
pub use rates::Rates;
pub use slowlog::SlowLog;

use crate::engine::CommandTable;
use crate::node::Node;

pub struct Activity {
    pub calls: Calls,
    pub errors: ErrorCounts,
    pub rates: Rates,
    pub slowlog: SlowLog,
    pub latencies: Latencies,
    pub monitors: Monitors,
    /// The memory in use before there was any data.
    pub startup_bytes: usize,
}

impl Activity {
    pub fn new(commands: &CommandTable) -> Self {
        Self {
            calls: Calls::new(commands),
            errors: ErrorCounts::default(),
            rates: Rates::default(),
            slowlog: SlowLog::default(),
            latencies: Latencies::default(),
            monitors: Monitors::default(),
            startup_bytes: crate::memory::used(),
        }
    }
}

impl Node {
    /// For each error that is replied. `line` starts with its code.
    pub fn count_error(&self, line: &str) {
        self.stats.total_error_replies.add(1);
        self.activity.errors.add(line);
    }

    pub fn reset_stats(&self) {
        self.stats.reset();
        self.activity.calls.reset();
        self.activity.errors.reset();
    }
}
