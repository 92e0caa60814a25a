//! Stopping in good order, on SHUTDOWN or a signal.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::authority::control::Managed;
use crate::engine::{Mode, Node, Pause, PauseReason};
use crate::persistence::Persistence;
use crate::persistence::dump::Save;
use crate::replication::primary::drain;
use crate::shutdown::{Options, Saving};

/// The pause ends with the attempt, not by the clock.
const PAUSE: Duration = Duration::from_secs(365 * 86_400);

/// Returns once the process should end.
pub async fn run(node: &Arc<Node>) {
    let mut changes = node.shutdown.subscribe();
    loop {
        let wanted = changes.borrow_and_update().wanted;
        let Some(options) = wanted else {
            go_on(node);
            let _ = changes.changed().await;
            continue;
        };
        tracing::info!("Shutting down");
        tokio::select! {
            biased;
            _ = changes.changed() => tracing::warn!("The shutdown was called off, or asked for in another way"),
            outcome = shut_down(node, options) => match outcome {
                Ok(()) => return tracing::info!("Stopped"),
                Err(cause) => {
                    tracing::error!("The node goes on, since stopping would lose data: {cause}");
                    node.shutdown.abort();
                }
            },
        }
    }
}

/// All that comes before the process ends. It may be dropped at any point.
async fn shut_down(node: &Arc<Node>, options: Options) -> Result<(), String> {
    // What is half loaded must not replace the files.
    if node.mode.is(Mode::LOADING) {
        return Ok(());
    }
    tokio::select! {
        () = wind_down(node, options) => {}
        // Nothing of a script is in the log before it ends, so the files hold no half of one.
        () = until_busy(node), if options.saving == Saving::Never => pause_writes(node),
    }
    store(node, options).await
}

async fn until_busy(node: &Node) {
    while !node.mode.is(Mode::BUSY) {
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

fn pause_writes(node: &Node) {
    let pause = Pause { reads_too: false, until: Instant::now() + PAUSE };
    node.pauses.set(&node.mode, PauseReason::Shutdown, Some(pause));
}

async fn wind_down(node: &Arc<Node>, options: Options) {
    if let Some(managed) = Managed::of(node).filter(|_| !options.is_urgent) {
        managed.hand_over().await;
    }
    pause_writes(node);
    // Writes that were admitted before the pause hold the gate.
    node.keyspace.alone(|_| ()).await;
    if !options.is_urgent {
        drain(node).await;
    }
}

/// Undoes what an attempt to stop has done.
fn go_on(node: &Node) {
    Managed::of(node).inspect(|managed| managed.stay());
    node.part::<Persistence>().log.reopen();
    node.pauses.set(&node.mode, PauseReason::Shutdown, None);
}

async fn store(node: &Arc<Node>, Options { saving, is_forced, .. }: Options) -> Result<(), String> {
    let overlook = |outcome: Result<(), String>| match outcome {
        Err(cause) if is_forced || saving == Saving::Never => {
            tracing::warn!("Stopping although not all is stored: {cause}");
            Ok(())
        }
        outcome => outcome,
    };
    let has_save_points = !node.config.load().save.is_empty();
    if saving == Saving::Always || (saving == Saving::IfSavePoints && has_save_points) {
        overlook(Save::start_next(node).await.outcome().await)?;
    }
    overlook(node.part::<Persistence>().log.close().await)
}
