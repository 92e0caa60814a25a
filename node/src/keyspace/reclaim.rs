//! Frees large things on a thread of its own, so that no command waits for it.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{Sender, channel};

use super::Entry;
use crate::memory::Exempt;

/// Below this many allocations, freeing is cheaper than handing over.
const MAX_INLINE_EFFORT: usize = 64;

static PENDING: AtomicUsize = AtomicUsize::new(0);
static PENDING_OF_UNKNOWN_SIZE: AtomicUsize = AtomicUsize::new(0);

/// Counts itself while it lives. It is dropped after the garbage that it follows in a tuple.
struct Pending(&'static AtomicUsize);

impl Pending {
    fn among(count: &'static AtomicUsize) -> Self {
        count.fetch_add(1, SeqCst);
        Self(count)
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        self.0.fetch_sub(1, SeqCst);
    }
}

/// How many things wait to be freed.
pub fn pending() -> usize {
    PENDING.load(SeqCst)
}

/// Whether memory is about to come free that still counts towards `maxmemory`.
pub fn is_behind() -> bool {
    PENDING_OF_UNKNOWN_SIZE.load(SeqCst) > 0
}

fn hand_over(garbage: impl Send + 'static) {
    static QUEUE: LazyLock<Sender<Box<dyn Send>>> = LazyLock::new(|| {
        let (sender, receiver) = channel();
        let thread = std::thread::Builder::new().name("reclaim".into());
        thread.spawn(|| receiver.into_iter().for_each(drop)).expect("a thread can be started");
        sender
    });
    // The thread never ends, and a failed send would free the garbage here.
    let _ = QUEUE.send(Box::new((garbage, Pending::among(&PENDING))));
}

pub fn later(garbage: impl Send + 'static) {
    hand_over((garbage, Pending::among(&PENDING_OF_UNKNOWN_SIZE)));
}

#[inline]
pub fn entry(entry: Entry) {
    if entry.value().free_effort() > MAX_INLINE_EFFORT {
        let exempt = Exempt::new(entry.allocated_bytes());
        hand_over((entry, exempt));
    }
}
