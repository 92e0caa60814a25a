//! Times commands. A look at the clock costs a good part of a GET, so a pipeline's quick commands are timed
//! together, as one lap, and each is booked with their mean.

use std::time::{Duration, Instant};

use smallvec::SmallVec;

use super::{Args, Command, Node, Request, flag};
use crate::client::Client;
use crate::config::Config;

/// A lap takes microseconds. With a threshold below this, the slow log needs each command's own time.
const MIN_SLOW_FOR_LAPS: Duration = Duration::from_millis(1);
const MAX_QUICK_REQUEST_BYTES: usize = 4096;

pub struct Meter {
    started: Instant,
    /// The lap's commands, and how often each ran in a row.
    runs: SmallVec<[(&'static Command, u32); 4]>,
}

impl Default for Meter {
    fn default() -> Self {
        Self { started: Instant::now(), runs: SmallVec::new() }
    }
}

impl Meter {
    /// Whether the request may share a lap. A login may not: its password could be logged under another's name.
    #[inline]
    pub fn is_quick(command: &Command, request: &Request<'_>, config: &Config) -> bool {
        (command.is(flag::FAST) || command.name == "set")
            && !command.is(flag::NO_AUTH)
            && request.bytes.len() <= MAX_QUICK_REQUEST_BYTES
            && config.slowlog_log_slower_than.is_none_or(|slow| slow >= MIN_SLOW_FOR_LAPS)
    }

    /// Leaves the time so far out of the lap.
    pub fn restart(&mut self) {
        self.started = Instant::now();
    }

    pub fn is_running(&self) -> bool {
        !self.runs.is_empty()
    }

    #[inline]
    pub fn count(&mut self, command: &'static Command) {
        match self.runs.last_mut() {
            Some((last, times)) if std::ptr::eq(*last, command) => *times += 1,
            _ => self.runs.push((command, 1)),
        }
    }

    /// Books the lap and starts the next. Gives its last command and all its time, unless it was empty.
    pub fn end_lap(&mut self, node: &Node) -> Option<(&'static Command, Duration)> {
        let now = Instant::now();
        let took = now - std::mem::replace(&mut self.started, now);
        let (last, _) = *self.runs.last()?;
        let count: u32 = self.runs.iter().map(|(_, times)| times).sum();
        let each = took / count;
        node.stats.total_commands_processed.add(count.into());
        self.runs
            .drain(..)
            .for_each(|(command, times)| node.activity.calls.of(command).add(times.into(), each));
        Some((last, took))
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

    /// Books one command of a transaction or a script.
    pub fn book_step(
        &self,
        config: &Config,
        client: &Client,
        command: &Command,
        args: Args<'_>,
        took: Duration,
    ) {
        self.stats.total_commands_processed.add(1);
        self.activity.calls.of(command).add(1, took);
        self.note_if_slow(config, client, command, args, took);
    }

    /// Tells SLOWLOG and LATENCY of the command, if it took long enough.
    #[inline]
    pub fn note_if_slow(
        &self,
        config: &Config,
        client: &Client,
        command: &Command,
        args: Args<'_>,
        took: Duration,
    ) {
        let event = if command.is(flag::FAST) { "fast-command" } else { "command" };
        self.activity.latencies.note(config, event, took);
        // A transaction's steps are logged one by one.
        if config.slowlog_log_slower_than.is_some_and(|slow| took >= slow) && command.name != "exec" {
            self.activity.slowlog.add(client, command, args, took, config.slowlog_max_len);
        }
    }
}
