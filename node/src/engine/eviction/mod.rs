//! Keeps the node within `maxmemory`.

mod pool;

use std::time::{Duration, Instant};

use pool::Pool;

use crate::config::{Config, EventClasses, MaxmemoryPolicy};
use crate::engine::{Context, Mode, Node};
use crate::keyspace::{Expiry, reclaim};
use crate::memory;

/// Eviction holds the keyspace this long at most.
const SLICE: Duration = Duration::from_millis(1);
/// Eviction goes a little below the limit, so that not every write needs the keyspace to itself.
const MAX_HEADROOM_BYTES: usize = 32 * 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Room {
    Enough,
    /// Time ran out, with more to evict. Commands run meanwhile.
    Evicting,
    /// Memory is being freed in the background, which may be all that is needed.
    Freeing,
    Full,
}

/// Memory in use that does not count towards `maxmemory`. Each eviction adds to the log, and to a running
/// snapshot, so counting those would make one eviction the cause of the next.
pub fn uncounted_bytes(node: &Node) -> usize {
    node.log.allocated_bytes() + memory::exempt()
}

#[inline]
pub fn excess_bytes(node: &Node, config: &Config) -> usize {
    if config.maxmemory == 0 || (config.replica_ignore_maxmemory && node.mode.is(Mode::REPLICA)) {
        return 0;
    }
    let over = || memory::used().saturating_sub(config.maxmemory as usize);
    if over() == 0 {
        return 0;
    }
    // Other threads take and free uncounted memory meanwhile, which must not be mistaken for data.
    let (before, over) = (uncounted_bytes(node), over());
    over.saturating_sub(before.max(uncounted_bytes(node)))
}

/// Evicts for one slice of time, and sets [`Mode::OUT_OF_MEMORY`] by the result. It needs the keyspace to itself.
pub fn make_room(cx: &mut Context<'_>) -> Room {
    // Asked first: what is freed between the two questions must not be missed by both.
    let is_freeing = reclaim::is_behind();
    let may_evict = cx.config.maxmemory_policy != MaxmemoryPolicy::NoEviction
        && cx.keys.expiry() == Expiry::Remove
        && !cx.node.mode.is(Mode::LOADING | Mode::NO_QUORUM | Mode::DISK_FAILING);
    let room = match excess_bytes(cx.node, cx.config) {
        0 => Room::Enough,
        _ if is_freeing => Room::Freeing,
        _ if !may_evict => Room::Full,
        excess => {
            let started = Instant::now();
            let room = evict(cx, excess, started + SLICE);
            cx.node.activity.latencies.note(cx.config, "eviction-cycle", started.elapsed());
            room
        }
    };
    cx.node.mode.set(Mode::OUT_OF_MEMORY, room == Room::Full);
    room
}

/// Goes by the sizes of what it removes, since telling subscribers of it takes memory for a while.
fn evict(cx: &mut Context<'_>, excess: usize, deadline: Instant) -> Room {
    let goal = excess + MAX_HEADROOM_BYTES.min(cx.config.maxmemory as usize / 256);
    let (mut pool, mut freed) = (Pool::default(), 0);
    while freed < goal {
        let Some((db, key)) = pool.pick(&mut cx.keys, cx.config) else {
            return if freed < excess { Room::Full } else { Room::Enough };
        };
        cx.keys.select(db);
        if let Some(entry) = cx.keys.take(&key) {
            freed += entry.allocated_bytes();
            reclaim::entry(entry);
            cx.replicate(&[b"DEL", key.as_slice()]);
            cx.changed(&key, EventClasses::EVICTED, "evicted");
            cx.node.stats.evicted_keys.add(1);
        }
        if Instant::now() > deadline {
            return Room::Evicting;
        }
    }
    Room::Enough
}
