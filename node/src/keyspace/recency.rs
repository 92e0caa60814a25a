//! What an entry remembers about its use: the second of the last one, and a logarithmic count of them.

use crate::config::Config;

/// Seconds wrap around after 194 days.
const SECONDS_MASK: u32 = (1 << 24) - 1;
/// A use that seems to lie this far ahead was noted by a clock that has been set back since.
const MAX_SECONDS_AHEAD: u32 = 3600;
/// Above zero, so that a new key is not the first to be evicted.
const FIRST_COUNT: u8 = 5;

/// The second, then eight bits of count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage(u32);

/// What a use changes.
#[derive(Clone, Copy, Default)]
pub enum Recency {
    #[default]
    Time,
    TimeAndCount(Counting),
    Nothing,
}

#[derive(Clone, Copy)]
pub struct Counting {
    log_factor: u32,
    decay_seconds: u32,
}

impl Counting {
    pub fn of(config: &Config) -> Self {
        let decay_seconds = config.lfu_decay_time.as_secs().try_into().unwrap_or(u32::MAX);
        Self { log_factor: config.lfu_log_factor, decay_seconds }
    }
}

impl Usage {
    pub fn new(at_ms: u64, count: u8) -> Self {
        Self(((at_ms / 1000) as u32) << 8 | u32::from(count))
    }

    pub fn first(at_ms: u64) -> Self {
        Self::new(at_ms, FIRST_COUNT)
    }

    pub fn idle_for(seconds: u64, now_ms: u64) -> Self {
        Self::first(now_ms.saturating_sub(seconds.min((SECONDS_MASK / 2).into()) * 1000))
    }

    pub fn idle_seconds(self, now_ms: u64) -> u64 {
        let idle = ((now_ms / 1000) as u32).wrapping_sub(self.0 >> 8) & SECONDS_MASK;
        if idle > SECONDS_MASK - MAX_SECONDS_AHEAD { 0 } else { idle.into() }
    }

    /// The count, less one for each period of decay that has begun since the last use.
    pub fn count(self, counting: Counting, now_ms: u64) -> u8 {
        let period_of = |seconds: u64| seconds.checked_div(counting.decay_seconds.into()).unwrap_or(0);
        let now = now_ms / 1000;
        let periods = period_of(now) - period_of(now.saturating_sub(self.idle_seconds(now_ms)));
        (self.0 as u8).saturating_sub(periods.try_into().unwrap_or(u8::MAX))
    }
}

impl Recency {
    #[inline]
    pub fn of(config: &Config) -> Self {
        if config.maxmemory_policy.is_lfu() { Self::TimeAndCount(Counting::of(config)) } else { Self::Time }
    }

    /// Writes only on a change, so that reading a hot key leaves its cache line clean.
    #[inline]
    pub fn note_use(self, usage: &mut Usage, now_ms: u64) {
        let new = match self {
            Self::Time => Usage::first(now_ms),
            Self::TimeAndCount(counting) => {
                let count = usage.count(counting, now_ms);
                let odds = u64::from(count.saturating_sub(FIRST_COUNT)) * u64::from(counting.log_factor);
                Usage::new(now_ms, count.saturating_add(u8::from(fastrand::u64(..=odds) == 0)))
            }
            Self::Nothing => return,
        };
        if *usage != new {
            *usage = new;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const COUNTING: Counting = Counting { log_factor: 10, decay_seconds: 60 };

    #[test]
    fn idle_time_survives_the_wrap_and_a_clock_that_is_set_back() {
        let wrap_ms = 100 * (1 << 24) * 1000;
        assert_eq!(Usage::first(wrap_ms - 5000).idle_seconds(wrap_ms + 2000), 7);
        assert_eq!(Usage::first(wrap_ms + 5000).idle_seconds(wrap_ms), 0);
    }

    #[test]
    fn the_count_grows_ever_slower_and_decays_by_the_minute() {
        fastrand::seed(1);
        let mut usage = Usage::first(0);
        (0..1000).for_each(|_| Recency::TimeAndCount(COUNTING).note_use(&mut usage, 0));
        let count = usage.count(COUNTING, 0);
        assert!((12..30).contains(&count), "{count}");
        assert_eq!(usage.count(COUNTING, 180_000), count - 3);
        assert_eq!(usage.count(COUNTING, 86_400_000), 0);
    }
}
