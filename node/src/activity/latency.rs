//! The events that took longer than `latency-monitor-threshold`.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};

use crate::clock::unix_time;
use crate::config::Config;

const KEPT_SPIKES: usize = 160;

/// The worst of one second.
#[derive(Clone, Copy, Default)]
pub struct Spike {
    pub unix_seconds: u64,
    pub millis: u64,
}

#[derive(Default)]
pub struct Spikes {
    /// Oldest first, and never empty.
    pub recent: VecDeque<Spike>,
    pub worst_millis: u64,
}

#[derive(Default)]
pub struct Latencies(Mutex<BTreeMap<&'static str, Spikes>>);

impl Latencies {
    #[inline]
    pub fn note(&self, config: &Config, event: &'static str, took: Duration) {
        let threshold = config.latency_monitor_threshold;
        if !threshold.is_zero() && took >= threshold {
            let spike = Spike { unix_seconds: unix_time().as_secs(), millis: took.as_millis() as u64 };
            self.events().entry(event).or_default().add(spike);
        }
    }

    pub fn events(&self) -> MutexGuard<'_, BTreeMap<&'static str, Spikes>> {
        self.0.lock()
    }
}

impl Spikes {
    pub fn latest(&self) -> Spike {
        self.recent.back().copied().unwrap_or_default()
    }

    fn add(&mut self, spike: Spike) {
        self.worst_millis = self.worst_millis.max(spike.millis);
        match self.recent.back_mut() {
            Some(last) if last.unix_seconds == spike.unix_seconds => {
                last.millis = last.millis.max(spike.millis)
            }
            _ => self.recent.push_back(spike),
        }
        if self.recent.len() > KEPT_SPIKES {
            self.recent.pop_front();
        }
    }
}
