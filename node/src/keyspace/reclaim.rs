//! Frees large things on a thread of its own, so that no command waits for it.

use std::sync::LazyLock;
use std::sync::mpsc::{Sender, channel};

use super::Entry;

/// Below this many allocations, freeing is cheaper than handing over.
const MAX_INLINE_EFFORT: usize = 64;

pub fn later(garbage: impl Send + 'static) {
    static QUEUE: LazyLock<Sender<Box<dyn Send>>> = LazyLock::new(|| {
        let (sender, receiver) = channel();
        let thread = std::thread::Builder::new().name("reclaim".into());
        thread.spawn(|| receiver.into_iter().for_each(drop)).expect("a thread can be started");
        sender
    });
    // The thread never ends, and a failed send would free the garbage here.
    let _ = QUEUE.send(Box::new(garbage));
}

#[inline]
pub fn entry(entry: Entry) {
    if entry.value().free_effort() > MAX_INLINE_EFFORT {
        later(entry);
    }
}
