//! How fast the counters have grown of late: the `instantaneous_` fields of INFO.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::Stats;

const INTERVAL: Duration = Duration::from_millis(100);
const KEPT_SAMPLES: usize = 16;

/// Commands, then bytes in and out for clients, then for replication.
type Readings<T> = [T; 5];

#[derive(Default)]
pub struct Rates(Mutex<VecDeque<(Instant, Readings<u64>)>>);

impl Rates {
    pub fn sample(&self, stats: &Stats) {
        let mut samples = self.0.lock();
        if samples.back().is_some_and(|(at, _)| at.elapsed() < INTERVAL) {
            return;
        }
        let counters = [
            &stats.total_commands_processed,
            &stats.total_net_input_bytes,
            &stats.total_net_output_bytes,
            &stats.total_net_repl_input_bytes,
            &stats.total_net_repl_output_bytes,
        ];
        samples.push_back((Instant::now(), counters.map(|counter| counter.get())));
        if samples.len() > KEPT_SAMPLES {
            samples.pop_front();
        }
    }

    pub fn per_second(&self) -> Readings<f64> {
        let samples = self.0.lock();
        let Some(((start, first), (end, last))) = samples.front().zip(samples.back()) else {
            return [0.0; 5];
        };
        let seconds = (*end - *start).max(INTERVAL).as_secs_f64();
        std::array::from_fn(|index| last[index].saturating_sub(first[index]) as f64 / seconds)
    }
}
