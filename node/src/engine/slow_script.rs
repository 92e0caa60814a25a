//! A slow run of a script, as other clients see it. A quick one never shows here.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::{Error, Mode, ModeCell, Outcome};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ScriptKind {
    Script,
    Function,
}

impl ScriptKind {
    pub fn busy_error(self) -> Error {
        let command = if self == Self::Script { "SCRIPT" } else { "FUNCTION" };
        Error::coded(format!(
            "BUSY Redis is busy running a script. You can only call {command} KILL or SHUTDOWN NOSAVE."
        ))
    }
}

#[derive(Clone)]
pub struct SlowRun {
    pub kind: ScriptKind,
    pub name: String,
    pub request: Vec<Vec<u8>>,
    pub started: Instant,
    pub has_written: bool,
}

struct Running {
    run: SlowRun,
    is_killed: bool,
    /// It has passed `busy-reply-threshold`.
    is_busy: bool,
}

#[derive(Default)]
pub struct SlowScript(Mutex<Option<Running>>);

impl SlowScript {
    pub fn begin(&self, run: SlowRun) {
        *self.0.lock() = Some(Running { run, is_killed: false, is_busy: false });
    }

    /// Fails if the run was killed. That is decided together with its first write, which ends the chance.
    pub fn check_in(&self, mode: &ModeCell, will_write: bool, busy_after: Duration) -> Outcome {
        let Some(Running { run, is_killed, is_busy }) = &mut *self.0.lock() else { return Ok(()) };
        if *is_killed {
            return Err(Error::fixed("ERR Script killed by user with SCRIPT KILL..."));
        }
        run.has_written |= will_write;
        if !*is_busy && !busy_after.is_zero() && run.started.elapsed() >= busy_after {
            tracing::warn!(
                "The script {} is slow, so other clients are answered BUSY until it ends",
                run.name
            );
            *is_busy = true;
            mode.set(Mode::BUSY, true);
        }
        Ok(())
    }

    pub fn end(&self, mode: &ModeCell) {
        *self.0.lock() = None;
        mode.set(Mode::BUSY, false);
    }

    pub fn slow_run(&self) -> Option<SlowRun> {
        self.0.lock().as_ref().map(|running| running.run.clone())
    }

    /// The reply for other clients, once a run has passed `busy-reply-threshold`.
    pub fn busy_error(&self) -> Option<Error> {
        self.0.lock().as_ref().filter(|running| running.is_busy).map(|running| running.run.kind.busy_error())
    }

    pub fn kill(&self, kind: ScriptKind) -> Outcome {
        match &mut *self.0.lock() {
            None => return Err(Error::fixed("NOTBUSY No scripts in execution right now.")),
            Some(Running { run, .. }) if run.has_written => {
                return Err(Error::fixed(
                    "UNKILLABLE Sorry the script already executed write commands against the dataset. You can \
                     either wait the script termination or kill the server in a hard way using the SHUTDOWN \
                     NOSAVE command.",
                ));
            }
            Some(Running { run, .. }) if run.kind != kind => return Err(run.kind.busy_error()),
            Some(running) => running.is_killed = true,
        }
        Ok(())
    }
}
