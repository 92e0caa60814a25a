//! The named facts at the head of a snapshot, by which a node resumes replication from it.

use standfast_wire::control::Epoch;

use crate::log::{History, Place};
use crate::rdb::write::aux;

const ID: &str = "repl-id";
const OFFSET: &str = "repl-offset";
const DB: &str = "repl-stream-db";
const PREVIOUS_ID: &str = "standfast-previous-id";
const PREVIOUS_OFFSET: &str = "standfast-previous-offset";
const EPOCH: &str = "standfast-epoch";
/// Leaves an offset room to grow without overflow.
const MAX_NUMBER: u64 = 1 << 62;

pub fn write(out: &mut Vec<u8>, place: Option<&Place>) {
    let mut fact = |name, value: &dyn ToString| aux(out, name, value.to_string().as_bytes());
    fact("standfast-ver", &env!("CARGO_PKG_VERSION"));
    fact("ctime", &crate::clock::unix_time().as_secs());
    let Some(Place { history, offset, db }) = place else { return };
    fact(DB, db);
    fact(ID, &history.id);
    fact(OFFSET, offset);
    fact(EPOCH, &history.epoch);
    if let Some((id, until)) = &history.previous {
        fact(PREVIOUS_ID, id);
        fact(PREVIOUS_OFFSET, until);
    }
}

#[derive(Default)]
pub struct Facts {
    id: Option<String>,
    offset: Option<u64>,
    pub db: Option<usize>,
    previous_id: Option<String>,
    previous_offset: Option<u64>,
    epoch: Option<u64>,
}

impl Facts {
    /// A value that makes no sense counts as absent, which costs a full sync at worst.
    pub fn note(&mut self, name: &[u8], value: &[u8]) {
        let (Ok(name), Ok(value)) = (str::from_utf8(name), str::from_utf8(value)) else { return };
        let id = || History::is_id(value).then(|| value.to_owned());
        let number = || value.parse().ok().filter(|number| *number < MAX_NUMBER);
        match name {
            ID => self.id = id(),
            OFFSET => self.offset = number(),
            DB => self.db = value.parse().ok(),
            PREVIOUS_ID => self.previous_id = id(),
            PREVIOUS_OFFSET => self.previous_offset = number(),
            EPOCH => self.epoch = number(),
            _ => {}
        }
    }

    pub fn into_place(self) -> Option<Place> {
        let history = History {
            id: self.id?,
            previous: self.previous_id.zip(self.previous_offset),
            epoch: Epoch(self.epoch.unwrap_or(0)),
        };
        Some(Place { history, offset: self.offset?, db: self.db? })
    }
}
