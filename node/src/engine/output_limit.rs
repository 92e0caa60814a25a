//! Enforces `client-output-buffer-limit`.

use std::time::Instant;

use crate::config::BufferLimit;

impl BufferLimit {
    /// `over_soft_since` is the caller's memory of when it last went over the soft limit.
    pub fn is_exceeded(&self, bytes: u64, over_soft_since: &mut Option<Instant>) -> bool {
        if self.soft == 0 || bytes < self.soft {
            *over_soft_since = None;
        } else if over_soft_since.get_or_insert_with(Instant::now).elapsed() > self.soft_for {
            return true;
        }
        self.hard > 0 && bytes >= self.hard
    }
}
