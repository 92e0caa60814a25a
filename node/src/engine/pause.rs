//! Holding commands back until a deadline, for CLIENT PAUSE and for handing the primary's role over.

use std::collections::BTreeMap;
use std::time::Instant;

use parking_lot::Mutex;
use tokio::sync::Notify;

use super::{Mode, ModeCell};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum PauseReason {
    Client,
    Handover,
    Shutdown,
    Reload,
}

#[derive(Clone, Copy)]
pub struct Pause {
    pub reads_too: bool,
    pub until: Instant,
}

#[derive(Default)]
pub struct Pauses {
    running: Mutex<BTreeMap<PauseReason, Pause>>,
    changed: Notify,
}

impl Pauses {
    pub fn get(&self, reason: PauseReason) -> Option<Pause> {
        self.running.lock().get(&reason).copied()
    }

    pub fn set(&self, mode: &ModeCell, reason: PauseReason, pause: Option<Pause>) {
        match pause {
            Some(pause) => self.running.lock().insert(reason, pause),
            None => self.running.lock().remove(&reason),
        };
        self.refresh(mode);
        self.changed.notify_waiters();
    }

    /// Ends the pauses whose time is up, and returns the next deadline.
    pub fn refresh(&self, mode: &ModeCell) -> Option<Instant> {
        let (mut running, now) = (self.running.lock(), Instant::now());
        running.retain(|_, pause| pause.until > now);
        mode.set(Mode::WRITES_PAUSED, !running.is_empty());
        mode.set(Mode::ALL_PAUSED, running.values().any(|pause| pause.reads_too));
        running.values().map(|pause| pause.until).min()
    }

    /// Waits until a paused command is worth another try.
    pub async fn next_change(&self, mode: &ModeCell) {
        let changed = self.changed.notified();
        let before = mode.get();
        if let Some(deadline) = self.refresh(mode).filter(|_| mode.get() == before) {
            let _ = tokio::time::timeout_at(deadline.into(), changed).await;
            self.refresh(mode);
        }
    }
}
