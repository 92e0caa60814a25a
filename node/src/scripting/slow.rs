//! A slow run, as other clients see it. A quick one never shows here.

use std::time::Instant;

use parking_lot::Mutex;

use crate::engine::{Error, Outcome};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Script,
    Function,
}

impl Kind {
    pub fn busy_error(self) -> Error {
        let command = if self == Self::Script { "SCRIPT" } else { "FUNCTION" };
        Error::coded(format!(
            "BUSY Redis is busy running a script. You can only call {command} KILL or SHUTDOWN NOSAVE."
        ))
    }
}

#[derive(Clone)]
pub struct SlowRun {
    pub kind: Kind,
    pub name: String,
    pub request: Vec<Vec<u8>>,
    pub started: Instant,
    pub(super) has_written: bool,
    pub(super) is_killed: bool,
    /// It has passed `busy-reply-threshold`.
    pub(super) is_busy: bool,
}

#[derive(Default)]
pub struct SlowScript(pub(super) Mutex<Option<SlowRun>>);

impl SlowScript {
    pub fn slow_run(&self) -> Option<SlowRun> {
        self.0.lock().clone()
    }

    /// The reply for other clients, once a run has passed `busy-reply-threshold`.
    pub fn busy_error(&self) -> Option<Error> {
        self.0.lock().as_ref().filter(|run| run.is_busy).map(|run| run.kind.busy_error())
    }

    pub fn kill(&self, kind: Kind) -> Outcome {
        match &mut *self.0.lock() {
            None => return Err(Error::fixed("NOTBUSY No scripts in execution right now.")),
            Some(run) if run.has_written => {
                return Err(Error::fixed(
                    "UNKILLABLE Sorry the script already executed write commands against the dataset. You can \
                     either wait the script termination or kill the server in a hard way using the SHUTDOWN \
                     NOSAVE command.",
                ));
            }
            Some(run) if run.kind != kind => return Err(run.kind.busy_error()),
            Some(run) => run.is_killed = true,
        }
        Ok(())
    }
}
