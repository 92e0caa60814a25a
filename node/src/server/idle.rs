//! Enforces `timeout`, which closes a connection that has been silent for so long.

use std::pin::Pin;
use std::task::Context;
use std::time::Duration;

use tokio::time::{Instant, Sleep};

#[derive(Default)]
pub struct IdleTimer {
    sleep: Option<Pin<Box<Sleep>>>,
    /// The timeout that `sleep` was set by. `None` after activity.
    set_for: Option<Duration>,
}

impl IdleTimer {
    pub fn note_activity(&mut self) {
        self.set_for = None;
    }

    /// A changed `timeout` counts from now, so a node without one never looks at the clock.
    pub fn has_run_out(&mut self, timeout: Duration, task: &mut Context<'_>) -> bool {
        if self.set_for.replace(timeout) != Some(timeout) {
            match (timeout, &mut self.sleep) {
                (Duration::ZERO, sleep) => *sleep = None,
                (_, Some(sleep)) => sleep.as_mut().reset(Instant::now() + timeout),
                (_, sleep) => *sleep = Some(Box::pin(tokio::time::sleep(timeout))),
            }
        }
        self.sleep.as_mut().is_some_and(|sleep| sleep.as_mut().poll(task).is_ready())
    }
}
