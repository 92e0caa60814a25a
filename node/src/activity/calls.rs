//! How often each command ran, how long it took, and how often each error was given.

use std::collections::BTreeMap;
use std::sync::OnceLock;
use std::time::Duration;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::Counter;
use super::histogram::Histogram;
use crate::request::Signature;

#[derive(Default)]
pub struct Tally {
    pub nanos: Counter,
    /// Not admitted, and so not among the calls.
    pub rejected: Counter,
    /// Among the calls.
    pub failed: Counter,
    /// Most commands are never used.
    durations: OnceLock<Box<Histogram>>,
}

impl Tally {
    pub fn add(&self, calls: u64, each: Duration) {
        self.nanos.add(calls * each.as_nanos() as u64);
        self.durations.get_or_init(Box::default).add(each, calls);
    }

    pub fn calls(&self) -> u64 {
        self.durations.get().map_or(0, |durations| durations.count())
    }

    /// `None` until the command has run.
    pub fn durations(&self) -> Option<&Histogram> {
        self.durations.get().map(Box::as_ref).filter(|durations| durations.count() > 0)
    }
}

pub struct Calls(HashMap<&'static str, Tally>);

impl Calls {
    pub(super) fn new(commands: &[&'static Signature]) -> Self {
        Self(commands.iter().map(|row| (row.name, Tally::default())).collect())
    }

    /// `command` is a row of the node's table.
    pub fn of(&self, command: &Signature) -> &Tally {
        &self.0[command.name]
    }

    pub fn reset(&self) {
        for tally in self.0.values() {
            [&tally.nanos, &tally.rejected, &tally.failed].into_iter().for_each(Counter::reset);
            tally.durations.get().into_iter().for_each(|durations| durations.reset());
        }
    }
}

/// Scripts can make up any codes. Those beyond these limits go uncounted.
const MAX_CODES: usize = 128;
const MAX_CODE_BYTES: usize = 32;

#[derive(Default)]
pub struct ErrorCounts(Mutex<BTreeMap<String, u64>>);

impl ErrorCounts {
    pub fn add(&self, line: &str) {
        // It becomes part of a field's name in INFO.
        let is_plain = |byte: u8| byte.is_ascii_graphic() && !b":#".contains(&byte);
        let is_code = |word: &&str| word.len() <= MAX_CODE_BYTES && word.bytes().all(is_plain);
        let code = line.split_once(' ').map(|(word, _)| word).filter(is_code).unwrap_or("ERR");
        let mut counts = self.0.lock();
        if counts.len() < MAX_CODES || counts.contains_key(code) {
            *counts.entry(code.into()).or_default() += 1;
        }
    }

    pub fn all(&self) -> BTreeMap<String, u64> {
        self.0.lock().clone()
    }

    pub fn reset(&self) {
        self.0.lock().clear();
    }
}
