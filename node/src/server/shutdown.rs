//! Stopping in good order, on SHUTDOWN or a signal.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::watch;

use crate::engine::{Mode, Pause, PauseReason};
use crate::node::Node;
use crate::persistence::dump::Save;
use crate::replication::primary::drain;

/// The pause ends with the attempt, not by the clock.
const PAUSE: Duration = Duration::from_secs(365 * 86_400);

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Saving {
    #[default]
    IfSavePoints,
    Always,
    Never,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Options {
    pub saving: Saving,
    /// NOW: wait for no other node.
    pub is_urgent: bool,
    /// FORCE: stop even if the data cannot be stored.
    pub is_forced: bool,
}

#[derive(Clone, Copy, Default)]
struct State {
    wanted: Option<Options>,
    /// Attempts that failed or were aborted.
    given_up: u64,
}

/// Whether the node has been asked to stop.
#[derive(Default)]
pub struct Shutdown(watch::Sender<State>);

impl Shutdown {
    /// Other options replace those of an attempt that is under way. The future, which need not be polled,
    /// ends only if the node goes on after all.
    pub fn ask(&self, options: Options) -> impl Future<Output = ()> + use<> {
        let (mut changes, mut given_up) = (self.0.subscribe(), 0);
        self.0.send_if_modified(|state| {
            given_up = state.given_up;
            state.wanted.replace(options) != Some(options)
        });
        async move { _ = changes.wait_for(|state| state.given_up > given_up).await }
    }

    /// False if the node was not stopping.
    pub fn abort(&self) -> bool {
        self.0.send_if_modified(|state| state.wanted.take().inspect(|_| state.given_up += 1).is_some())
    }
}

/// Returns once the process should end.
pub async fn run(node: &Arc<Node>) {
    let mut changes = node.shutdown.0.subscribe();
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
    if let Some(managed) = node.managed.get().filter(|_| !options.is_urgent) {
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
    node.managed.get().inspect(|managed| managed.stay());
    node.persistence.log.reopen();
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
    overlook(node.persistence.log.close().await)
}
