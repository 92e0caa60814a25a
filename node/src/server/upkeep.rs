//! The work that no command asks for.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::engine::{Executor, Mode};
use crate::keyspace::{Expiry, SHARDS};
use crate::node::Node;

const TICK: Duration = Duration::from_millis(100);
/// Active expiry holds the keyspace this long at most, and then rests for as long.
const EXPIRY_SLICE: Duration = Duration::from_millis(1);

pub async fn run(node: Arc<Node>) {
    let (mut executor, mut shard) = (Executor::internal(&node), 0);
    loop {
        node.pauses.refresh(&node.mode);
        let has_more = expire_some(&node, &mut executor, &mut shard);
        tokio::time::sleep(if has_more { EXPIRY_SLICE } else { TICK }).await;
    }
}

/// Removes keys that are due, going on from `shard`. Says whether its time ran out first.
fn expire_some(node: &Node, executor: &mut Executor, shard: &mut usize) -> bool {
    let Some(mut access) = node.keyspace.try_enter(true, EXPIRY_SLICE) else { return false };
    if node.mode.is(Mode::LOADING | Mode::NO_QUORUM) {
        return false;
    }
    let started = Instant::now();
    executor.work(access.all(), |cx| {
        if cx.keys.expiry() != Expiry::Remove {
            return false;
        }
        for _ in 0..SHARDS {
            while cx.keys.expire_next(*shard) {
                if started.elapsed() > EXPIRY_SLICE {
                    return true;
                }
            }
            *shard = (*shard + 1) % SHARDS;
        }
        false
    })
}
