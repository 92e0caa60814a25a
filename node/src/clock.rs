//! Wall-clock time, in the unit of deadlines.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

pub fn unix_time() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}

pub fn unix_ms() -> u64 {
    unix_time().as_millis() as u64
}
