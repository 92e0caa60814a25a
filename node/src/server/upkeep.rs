//! The work that no command asks for.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::clock::UPKEEP_TICK;
use crate::engine::eviction::{self, Room};
use crate::engine::{Executor, Mode, Node};
use crate::keyspace::{Expiry, SHARDS};

/// Active expiry holds the keyspace this long at most, and then rests for as long.
const EXPIRY_SLICE: Duration = Duration::from_millis(1);

pub async fn run(node: Arc<Node>) {
    let (mut executor, mut shard) = (Executor::internal(&node), 0);
    loop {
        node.pauses.refresh(&node.mode);
        node.activity.rates.sample(&node.stats);
        crate::memory::peak();
        let has_more = expire_some(&node, &mut executor, &mut shard) | evict_some(&node, &mut executor);
        tokio::time::sleep(if has_more { EXPIRY_SLICE } else { UPKEEP_TICK }).await;
    }
}

/// Says whether there is more to evict.
fn evict_some(node: &Node, executor: &mut Executor) -> bool {
    let is_due = node.mode.is(Mode::OUT_OF_MEMORY) || eviction::excess_bytes(node, &node.config.load()) > 0;
    let access = is_due.then(|| node.keyspace.try_enter(true, EXPIRY_SLICE)).flatten();
    access.is_some_and(|mut access| executor.work(access.all(), eviction::make_room) == Room::Evicting)
}

/// Removes keys that are due, going on from `shard`. Says whether its time ran out first.
fn expire_some(node: &Node, executor: &mut Executor, shard: &mut usize) -> bool {
    let Some(mut access) = node.keyspace.try_enter(true, EXPIRY_SLICE) else { return false };
    if node.mode.is(Mode::LOADING | Mode::NO_QUORUM | Mode::WRITES_PAUSED | Mode::NO_ACTIVE_EXPIRY) {
        return false;
    }
    let started = Instant::now();
    executor.work(access.all(), |cx| {
        while cx.expire_next_local() {
            if started.elapsed() > EXPIRY_SLICE {
                return true;
            }
        }
        if cx.keys.expiry() != Expiry::Remove {
            return false;
        }
        for _ in 0..SHARDS {
            while cx.keys.expire_next(*shard) {
                if started.elapsed() > EXPIRY_SLICE {
                    node.activity.latencies.note(cx.config, "expire-cycle", started.elapsed());
                    return true;
                }
            }
            *shard = (*shard + 1) % SHARDS;
        }
        false
    })
}
