//! Counts durations in buckets that are at most an eighth as wide as what they hold.

use std::time::Duration;

use super::Counter;

/// Buckets to each doubling. With ticks of an eighth of a microsecond, each power of two of microseconds
/// ends a bucket, and those are the bounds that LATENCY HISTOGRAM gives.
const STEPS: u64 = 8;
const TICK_NANOS: u64 = 1000 / STEPS;
/// The last takes all from half an hour on.
const BUCKETS: usize = 256;

pub struct Histogram([Counter; BUCKETS]);

impl Default for Histogram {
    fn default() -> Self {
        Self(std::array::from_fn(|_| Counter::default()))
    }
}

fn bucket_of(duration: Duration) -> usize {
    let ticks = duration.as_nanos() as u64 / TICK_NANOS;
    let doublings = (ticks / STEPS).max(1).ilog2();
    ((u64::from(doublings) * STEPS + (ticks >> doublings)) as usize).min(BUCKETS - 1)
}

fn end_of(bucket: usize) -> Duration {
    let doublings = (bucket as u64 / STEPS).saturating_sub(1);
    Duration::from_nanos(((bucket as u64 + 1 - doublings * STEPS) << doublings) * TICK_NANOS)
}

impl Histogram {
    pub fn add(&self, duration: Duration, times: u64) {
        self.0[bucket_of(duration)].add(times);
    }

    pub fn count(&self) -> u64 {
        self.0.iter().map(Counter::get).sum()
    }

    pub fn reset(&self) {
        self.0.iter().for_each(Counter::reset);
    }

    /// The end of each bucket in use, and how many durations lie below it.
    pub fn cumulative(&self) -> impl Iterator<Item = (Duration, u64)> {
        let used = self.0.iter().map(Counter::get).enumerate().filter(|(_, count)| *count > 0);
        used.scan(0, |below, (bucket, count)| {
            *below += count;
            Some((end_of(bucket), *below))
        })
    }

    pub fn percentile(&self, percent: f64) -> Duration {
        let rank = (self.count() as f64 * percent / 100.0).ceil() as u64;
        self.cumulative().find(|(_, below)| *below >= rank).map_or(Duration::ZERO, |(end, _)| end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_bucket_starts_where_the_last_one_ends() {
        for bucket in 0..BUCKETS - 1 {
            assert_eq!(bucket_of(end_of(bucket) - Duration::from_nanos(1)), bucket);
            assert_eq!(bucket_of(end_of(bucket)), bucket + 1);
        }
    }

    #[test]
    fn percentiles_tell_the_few_from_the_many() {
        let histogram = Histogram::default();
        histogram.add(Duration::from_micros(15), 99);
        histogram.add(Duration::from_micros(1000), 1);
        let micros = [50.0, 99.0, 99.9].map(|percent| histogram.percentile(percent).as_micros());
        assert_eq!(micros, [16, 16, 1024]);
    }
}
