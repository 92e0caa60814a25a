//! Wall-clock time, in the unit of deadlines, and the beat of the node's own work.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// How often the node looks for keys to expire or evict.
pub const UPKEEP_TICK: Duration = Duration::from_millis(100);

pub fn unix_time() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}

pub fn unix_ms() -> u64 {
    unix_time().as_millis() as u64
}
