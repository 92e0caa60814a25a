//! Runs commands: finds their row, admits them, locks their keys, and logs what they changed.

mod admission;
pub mod args;
mod barrier;
mod batch;
mod blocking;
mod clients;
mod command;
mod context;
mod error;
mod executor;
pub mod flag;
mod key_spec;
mod mode;
mod output_limit;
mod pause;
mod propagation;
mod replay;
mod session;
mod stats;
mod table;

pub use barrier::{Barrier, Lease, Ticket, Verdict};
pub use batch::{Batch, Next, Request};
pub use blocking::{Blocked, OnTimeout, Wait};
pub use clients::{Client, ClientKind, Clients};
pub use command::{Args, Command, Handler};
pub use context::Context;
pub use error::{Error, Outcome};
pub use executor::{Executor, Stop};
pub use key_spec::KeySpec;
pub use mode::{Mode, ModeCell};
pub use pause::{Pause, PauseReason, Pauses};
pub use replay::{Divergence, Replayed, Replayer};
pub use session::{Interruption, Origin, Resumed, Session, Socket};
pub use stats::{Counter, Stats};
pub use table::CommandTable;
