//! Loads the node's own append-only log, and with it the place in the replication log.

use std::path::Path;

use super::feed::Feed;
use super::folder::{Folder, Parts};
use super::record::{Problem, Reader, Record};
use crate::config::Config;
use crate::log::Log;
use crate::persistence::Persistence;
use crate::persistence::load::{Loader, cannot_load};

/// Where the next record goes.
pub struct LogEnd {
    pub(super) folder: Folder,
    pub(super) parts: Parts,
    /// The length of the whole records in the last segment.
    pub(super) len: u64,
}

/// `None` if there is no such log. It changes no file.
pub fn load_own(loader: &Loader<'_>, config: &Config) -> Result<Option<LogEnd>, String> {
    let (node, folder) = (loader.node, Folder::of(config));
    let parts = folder.parts(&node.part::<Persistence>().log.disk).map_err(|error| error.to_string())?;
    let Some(parts) = parts else { return Ok(None) };
    let base = folder.base(parts.first);
    let segments = || (parts.first..=parts.last).map(|number| folder.segment(number));
    loader.announce(segments().take_while(|path| path.exists()).chain([base.clone()]));

    let place = loader.load_snapshot(loader.open(&base)?, &base)?;
    let place = place.ok_or_else(|| cannot_load(&base, "it does not say where in the log it was cut"))?;
    let mut replay =
        Replay { log: &node.log, feed: Feed::new(node, place.db, true), cut: place.offset, next: None };
    node.log.restart_at(place);

    let (mut len, last) = (0, folder.segment(parts.last));
    for path in segments() {
        len = replay.segment(loader, &path, path == last)?;
    }
    if replay.next < Some(replay.cut) {
        return Err(cannot_load(&last, "it ends before the point at which the base was cut"));
    }
    Ok(Some(LogEnd { folder, parts, len }))
}

struct Replay<'a> {
    log: &'a Log,
    feed: Feed<'a>,
    /// The base's offset. The first segment may begin before it.
    cut: u64,
    /// The offset of the next byte.
    next: Option<u64>,
}

impl Replay<'_> {
    /// Returns the length of its whole records.
    fn segment(&mut self, loader: &Loader<'_>, path: &Path, is_last: bool) -> Result<u64, String> {
        let mut reader = Reader::new(loader.open(path)?).map_err(|problem| cannot_load(path, problem))?;
        let is_torn = loop {
            let start = reader.whole_len();
            let outcome = match reader.next_record() {
                Ok(Some(record)) => self.apply(record),
                Ok(None) => break is_last && self.feed.has_unfinished(),
                Err(Problem::Torn) if is_last => break true,
                Err(problem) => Err(problem.to_string()),
            };
            outcome.map_err(|cause| cannot_load(path, format_args!("{cause} (at byte {start})")))?;
        };
        if is_torn {
            self.feed.accept_torn_end(path)?;
        }
        Ok(reader.whole_len())
    }

    fn apply(&mut self, record: Record<'_>) -> Result<(), String> {
        match (record, self.next) {
            (Record::Bytes(bytes), Some(next)) => {
                let in_base = self.cut.saturating_sub(next).min(bytes.len() as u64) as usize;
                self.next = Some(next + bytes.len() as u64);
                self.feed.push(&bytes[in_base..]).map_err(|divergence| divergence.to_string())
            }
            (Record::Mark(offset, history), next)
                if next.map_or(offset <= self.cut, |next| offset == next) =>
            {
                self.next = Some(offset);
                self.log.set_history(history);
                Ok(())
            }
            // An earlier start found an unfinished command here, and went on from before it.
            (Record::Mark(offset, history), Some(next)) if offset == self.log.end() && offset < next => {
                self.feed.drop_unfinished();
                self.next = Some(offset);
                self.log.set_history(history);
                Ok(())
            }
            _ => Err("a part of the log is missing".into()),
        }
    }
}
