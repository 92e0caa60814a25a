//! Lets another thread serve a worker's other connections while a slow script keeps its own thread.

use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use tokio::runtime::{Handle, RuntimeFlavor};

/// The script stands still while it waits, with the keyspace shut, so it only waits this long at a time.
const WAIT: Duration = Duration::from_millis(1);
const RETRY: Duration = Duration::from_millis(20);

/// `block_in_place` offers the worker to a new thread, and takes it back unless that has started on it.
/// So the offer is repeated until a task has run, which shows that some thread is at work.
pub struct Handover {
    /// Its sender is dropped by that task.
    proof: Receiver<()>,
    next_offer: Option<Instant>,
}

impl Handover {
    pub fn start() -> Self {
        let (sender, proof) = channel();
        let runtime = Handle::try_current()
            .ok()
            .filter(|runtime| runtime.runtime_flavor() == RuntimeFlavor::MultiThread);
        let task = runtime.map(|runtime| runtime.spawn(async move { drop(sender) }));
        Self { proof, next_offer: task.map(|_| Instant::now()) }
    }

    pub fn advance(&mut self) {
        if self.next_offer.is_some_and(|at| at <= Instant::now()) {
            let outcome = tokio::task::block_in_place(|| self.proof.recv_timeout(WAIT));
            self.next_offer = (outcome == Err(RecvTimeoutError::Timeout)).then(|| Instant::now() + RETRY);
        }
    }
}
