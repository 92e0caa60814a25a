//! The latest refusals, for `ACL LOG`.

use std::collections::VecDeque;

use parking_lot::Mutex;

use super::Place;

/// A repeat is counted in its entry, if that is among the latest few and was last seen this recently.
const GROUPING_ENTRIES: usize = 10;
const GROUPING_MS: u64 = 60_000;

/// Of two selectors that refuse a request, the one with the later reason came nearer to allowing it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    Auth,
    Command,
    Key,
    Channel,
}

impl Reason {
    pub fn name(self) -> &'static str {
        match self {
            Self::Auth => "auth",
            Self::Command => "command",
            Self::Key => "key",
            Self::Channel => "channel",
        }
    }
}

#[derive(Clone, PartialEq)]
pub struct Incident {
    pub reason: Reason,
    pub place: Place,
    /// The command, key or channel.
    pub object: Vec<u8>,
    pub user: Vec<u8>,
}

#[derive(Clone)]
pub struct Entry {
    pub id: u64,
    pub incident: Incident,
    pub count: usize,
    /// The latest client's line of `CLIENT LIST`.
    pub client: String,
    pub first_ms: u64,
    pub last_ms: u64,
}

#[derive(Default)]
pub struct Log(Mutex<State>);

#[derive(Default)]
struct State {
    /// The latest first.
    entries: VecDeque<Entry>,
    next_id: u64,
}

impl Log {
    pub fn record(&self, incident: Incident, client: String, now_ms: u64, max_len: usize) {
        let State { entries, next_id } = &mut *self.0.lock();
        let is_same =
            |entry: &Entry| entry.incident == incident && now_ms.abs_diff(entry.last_ms) <= GROUPING_MS;
        let earlier =
            entries.iter().take(GROUPING_ENTRIES).position(is_same).and_then(|at| entries.remove(at));
        let (id, count, first_ms) =
            earlier.map_or((*next_id, 0, now_ms), |entry| (entry.id, entry.count, entry.first_ms));
        *next_id += u64::from(count == 0);
        entries.push_front(Entry { id, incident, count: count + 1, client, first_ms, last_ms: now_ms });
        entries.truncate(max_len);
    }

    pub fn latest(&self, count: usize) -> Vec<Entry> {
        self.0.lock().entries.iter().take(count).cloned().collect()
    }

    pub fn clear(&self) {
        self.0.lock().entries.clear();
    }
}
