//! The append-only log: a snapshot as its base, and then the bytes of the replication log.
//!
//! [`record`] is the format of a segment and [`folder`] the set of files. One thread, the [`writer`], keeps
//! a [`chain`] of files up to date through its [`tail`]. [`replay`] reads them back, and [`foreign`] Redis's.

mod chain;
mod feed;
mod folder;
mod foreign;
mod record;
mod replay;
mod tail;
mod writer;

use std::time::{Duration, Instant};

pub(super) use foreign::load_foreign;
pub(super) use replay::load_own;
use tokio::sync::{Notify, watch};
pub(super) use writer::start;

use super::TICK;
use super::disk::Disk;
use crate::log::Log;

/// The log stays in memory until it is written. A replica, whose writes wait for no reply, stops at this much.
const MAX_UNWRITTEN_BYTES: u64 = 64 << 20;

/// What the rest of the node sees of the writer, and asks of it.
#[derive(Default)]
pub struct AppendLog {
    pub(super) disk: Disk,
    status: watch::Sender<Status>,
    asked: Notify,
}

/// An offset means nothing once the log has been rewritten, so it comes with the log's generation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Reach {
    generation: u64,
    offset: u64,
}

impl Reach {
    fn in_log(self, log: &Log) -> Option<u64> {
        (self.generation == log.generation()).then_some(self.offset)
    }
}

#[derive(Clone, Default)]
pub(super) struct Status {
    written: Option<Reach>,
    /// What a restart would find. None until the files have a base.
    pub synced: Option<Reach>,
    error: Option<String>,
    pub total_bytes: u64,
    pub base_bytes: u64,

    pub rewriting_since: Option<Instant>,
    pub rewrites: u64,
    pub last_rewrite_took: Option<Duration>,
    pub has_rewrite_failed: bool,

    pub wants_rewrite: bool,
    wants_fsync: bool,
    ending: Ending,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Ending {
    #[default]
    No,
    Asked,
    /// The writer has seen the request, so its present step covers all that came before.
    Seen,
    /// All is fsynced and no more is written, so the process can end without tearing a record.
    Done,
}

impl Status {
    pub fn unwritten_bytes(&self, log: &Log) -> u64 {
        self.written.and_then(|reach| reach.in_log(log)).map_or(0, |offset| log.end().saturating_sub(offset))
    }
}

impl AppendLog {
    /// The offset of `log` up to which a power cut loses nothing. `None` while the append-only log is off
    /// or has no base for the present data.
    pub fn fsynced(&self, log: &Log) -> Option<u64> {
        self.status.borrow().synced?.in_log(log)
    }

    /// Asks for an fsync now, whatever `appendfsync` says, and waits until it covers `offset`.
    pub async fn fsync_up_to(&self, log: &Log, offset: u64) {
        let mut changes = self.status.subscribe();
        while self.fsynced(log) < Some(offset) {
            self.ask(|status| status.wants_fsync = true);
            let covers = |status: &Status| status.synced.and_then(|reach| reach.in_log(log)) >= Some(offset);
            let _ = tokio::time::timeout(TICK, changes.wait_for(covers)).await;
        }
    }

    /// Waits while the disk is far behind `log`.
    pub async fn wait_for_room(&self, log: &Log) {
        while self.status.borrow().unwritten_bytes(log) > MAX_UNWRITTEN_BYTES {
            tokio::time::sleep(TICK).await;
        }
    }

    /// Asks for a new base. False if one is being written already.
    pub fn rewrite(&self) -> bool {
        let mut is_free = false;
        self.ask(|status| {
            is_free = status.rewriting_since.is_none();
            status.wants_rewrite |= is_free;
        });
        is_free
    }

    /// Stores all that the log holds and stops writing, until [`Self::reopen`].
    pub async fn close(&self) -> Result<(), String> {
        self.ask(|status| status.ending = Ending::Asked);
        self.wait_until(|status| status.ending == Ending::Done).await
    }

    pub fn reopen(&self) {
        self.ask(|status| status.ending = Ending::No);
    }

    /// Gives up at a fault.
    pub(super) async fn wait_until(&self, is_done: impl Fn(&Status) -> bool) -> Result<(), String> {
        let mut changes = self.status.subscribe();
        while !is_done(&changes.borrow_and_update()) {
            self.fault().map_or(Ok(()), Err)?;
            // A hang changes no status.
            let _ = tokio::time::timeout(TICK, changes.changed()).await;
        }
        Ok(())
    }

    pub(super) fn status(&self) -> Status {
        self.status.borrow().clone()
    }

    pub(super) fn fault(&self) -> Option<String> {
        self.disk.hang().or_else(|| self.status.borrow().error.clone())
    }

    pub(super) fn wake(&self) {
        self.asked.notify_one();
    }

    fn ask(&self, request: impl FnOnce(&mut Status)) {
        self.status.send_modify(request);
        self.wake();
    }
}
