//! Sends the same generated commands to the node and to Redis 8.2. Replies, notifications and data must
//! agree, and a replica and a reloaded dump must hold that data too.
//!
//! [`template`] has the grammar, and [`families`] the commands. To search further, or to replay a failure,
//! set `DIFFERENTIAL_SEED` and `DIFFERENTIAL_STEPS`.

pub mod case;
mod coverage;
pub mod dump;
pub mod families;
mod run;
pub mod template;
pub mod workload;

use case::Family;
pub use coverage::row_of;
use run::Run;
pub use run::lead_up;

/// Runs some families, with the commands that stir every run.
pub fn check(some: &[&Family]) {
    Run::play(&[some, &[&families::common::FAMILY]].concat(), 4_000);
}

#[test]
fn all_families_together_agree_with_redis_and_leave_no_command_untested() {
    coverage::assert_complete(&Run::play(families::ALL, 20_000).exercised);
}
