//! Turns a replica's lag in bytes into a lag in time.

use std::collections::VecDeque;
use std::time::Duration;

use standfast_wire::control::Offset;

const RESOLUTION: Duration = Duration::from_secs(1);
/// An hour of steady writes. A longer lag reads as an hour.
const MAX_SAMPLES: usize = 3600;

/// When the primary's log was first seen to reach each offset.
#[derive(Default)]
pub struct WriteHistory(VecDeque<(Offset, Duration)>);

impl WriteHistory {
    pub fn note(&mut self, last_write: Offset, now: Duration) {
        // A new primary's log may be shorter.
        while self.0.pop_back_if(|(offset, _)| *offset > last_write).is_some() {}
        if self.0.back().is_none_or(|&(offset, time)| offset < last_write && now >= time + RESOLUTION) {
            self.0.push_back((last_write, now));
        }
        if self.0.len() > MAX_SAMPLES {
            self.0.pop_front();
        }
    }

    /// The age of the oldest write beyond `held`.
    pub(super) fn lag(&self, held: Offset, now: Duration) -> Duration {
        let first_lacking = self.0.partition_point(|&(offset, _)| offset <= held);
        self.0.get(first_lacking).map_or(Duration::ZERO, |&(_, time)| now.saturating_sub(time))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lag_is_the_age_of_the_oldest_missing_write() {
        let mut history = WriteHistory::default();
        for (offset, second) in [(10, 0), (20, 3), (20, 5), (30, 8)] {
            history.note(Offset(offset), Duration::from_secs(second));
        }
        let lags = [5, 10, 25, 30].map(|held| history.lag(Offset(held), Duration::from_secs(10)).as_secs());
        assert_eq!(lags, [10, 7, 2, 0]);
    }
}
