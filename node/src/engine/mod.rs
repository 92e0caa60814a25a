//! Runs commands: finds their row, admits them, locks their keys, and logs what they changed.

pub mod admission;
mod authorization;
mod batch;
mod blocking;
mod command;
mod context;
mod dispatch;
pub mod eviction;
mod executor;
mod listening;
mod local_deadlines;
mod meter;
mod mode;
mod node;
mod pause;
mod propagation;
mod replay;
mod replies;
mod section;
mod session;
mod slow_script;
mod table;
mod transaction;
mod watch;

pub use batch::{Batch, Next, Request};
pub use blocking::{Blocked, OnTimeout, Wait};
pub use command::{Command, Handler};
pub use context::Context;
pub use dispatch::Stop;
pub use executor::Executor;
pub use local_deadlines::LocalDeadlines;
pub use mode::{Mode, ModeCell};
pub use node::{Node, Part};
pub use pause::{Pause, PauseReason, Pauses};
pub use replay::{Divergence, Replayed, Replayer};
pub use replies::Replies;
pub use section::Section;
pub use session::{Interruption, Origin, Resumed, Session};
pub use slow_script::{ScriptKind, SlowRun, SlowScript};
pub use table::CommandTable;
pub use transaction::Transaction;
pub use watch::{Watches, Watching};

// So that a handler finds all that it needs in one place.
pub use crate::request::{Args, Error, KeySpec, Outcome, args, flag};
