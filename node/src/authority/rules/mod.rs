//! One node's side of failover, as a state machine. `now` is any monotonic time.

mod leading;
#[cfg(test)]
mod tests;

use std::time::Duration;

pub use leading::{Confirmation, Leading};
use serde::{Deserialize, Serialize};
use standfast_wire::control::{
    Address, Caller, DataId, Epoch, Instruction, Offset, Order, PrimarySeen, Refusal, Role, RunId, Standing,
    StoreId,
};

/// A primary counts on a confirmation for this long from when it asked.
pub const LEASE: Duration = Duration::from_millis(500);
/// A replica honours one for this long from when it answered, which allows for clocks that differ by a tenth.
pub const PROMISE: Duration = Duration::from_millis(550);

/// What must be on disk before the node acts on it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Stored {
    pub store: StoreId,
    pub data: DataId,
    pub epoch: Epoch,
    pub following: Option<Following>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Following {
    pub primary: Address,
    pub via: Option<Address>,
    pub down_after_ms: u64,
}

/// What the node is to do with its data.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Duty {
    Idle,
    CatchUp(Address),
    Follow { primary: Address, via: Option<Address> },
    Lead,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Step {
    Loading(Option<Following>),
    Unassigned,
    Sealed { donor: Option<Address> },
    Replica { following: Following, heard: Duration, refused: bool },
    Primary(Leading),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Authority {
    store: StoreId,
    data: DataId,
    run: RunId,
    epoch: Epoch,
    step: Step,
    intact: bool,
    promised_until: Duration,
}

impl Authority {
    /// A process knows neither what it promised nor what it acknowledged before it started.
    pub fn boot(stored: Stored, run: RunId, now: Duration) -> Self {
        let Stored { store, data, epoch, following } = stored;
        Self {
            store,
            data,
            run,
            epoch,
            step: Step::Loading(following),
            intact: false,
            promised_until: now + PROMISE,
        }
    }

    /// The node has read its files. A replica goes back to its primary, and a former primary waits.
    pub fn handle_loaded(&mut self, now: Duration) {
        if let Step::Loading(following) = &mut self.step {
            let resume = |following| Step::Replica { following, heard: now, refused: false };
            self.step = following.take().map_or(Step::Unassigned, resume);
        }
    }

    /// If this changes [`Self::stored`], nothing may follow from it before that is on disk.
    pub fn handle_order(&mut self, order: &Order, log_end: Offset, now: Duration) -> Result<(), Refusal> {
        if order.store != self.store {
            return Err(Refusal::OtherStore);
        } else if matches!(self.step, Step::Loading(_)) {
            return Err(Refusal::Loading);
        } else if order.epoch < self.epoch {
            return Err(Refusal::OtherEpoch(self.epoch));
        }
        let is_new = order.epoch > self.epoch;
        match (&order.instruction, &mut self.step) {
            (Instruction::Lead { run, .. }, _) if *run != self.run => return Err(Refusal::NotThePick),
            (Instruction::Lead { terms, .. }, Step::Primary(leading)) if !is_new => {
                leading.handle_terms(terms, log_end);
            }
            // The pick was chosen for what it held while sealed.
            (Instruction::Lead { terms, .. }, Step::Sealed { .. }) if !is_new => {
                (self.step, self.intact) = (Step::Primary(Leading::new(terms.clone(), log_end, now)), true);
            }
            (Instruction::Lead { .. }, _) => return Err(Refusal::NotThePick),

            (Instruction::HoldWrites { limit_ms }, Step::Primary(leading)) if !is_new => {
                leading.handle_hold(Duration::from_millis(*limit_ms), now);
            }
            (Instruction::HoldWrites { .. }, _) => return Err(Refusal::NotPrimary),

            (Instruction::Follow { .. }, Step::Primary(_)) if !is_new => return Err(Refusal::IsPrimary),
            (Instruction::Follow { primary, via, down_after_ms }, step) => {
                let wanted =
                    Following { primary: primary.clone(), via: via.clone(), down_after_ms: *down_after_ms };
                match step {
                    Step::Replica { following, .. } if !is_new => *following = wanted,
                    _ => *step = Step::Replica { following: wanted, heard: now, refused: false },
                }
            }

            (_, Step::Replica { .. } | Step::Primary(_)) | (Instruction::Seal, Step::Sealed { .. })
                if !is_new => {}
            (Instruction::Seal, step) => *step = Step::Sealed { donor: None },
            (Instruction::CatchUp { donor }, step) => *step = Step::Sealed { donor: Some(donor.clone()) },
        }
        self.epoch = order.epoch;
        Ok(())
    }

    /// The primary of `epoch` asks to be confirmed. Says whether the node may answer.
    pub fn handle_lease_request(&mut self, epoch: Epoch, now: Duration) -> bool {
        let Step::Replica { heard, refused, .. } = &mut self.step else { return false };
        if epoch == self.epoch {
            (*heard, *refused, self.promised_until) = (now, false, now + PROMISE);
        }
        epoch == self.epoch
    }

    /// Nothing at its address admits to being the primary of `epoch`.
    pub fn handle_primary_refused(&mut self, epoch: Epoch) {
        if let Step::Replica { refused, .. } = &mut self.step {
            *refused |= epoch == self.epoch;
        }
    }

    /// The data holds all that the upstream of `epoch` held when they met.
    pub fn handle_caught_up(&mut self, epoch: Epoch) {
        self.intact |= epoch == self.epoch && matches!(self.step, Step::Replica { .. });
    }

    /// The data is no longer what the node has acknowledged.
    pub fn handle_diverged(&mut self) {
        self.intact = false;
    }

    /// Whether this node is the upstream that another of its store was sent to.
    pub fn admit(&self, caller: &Caller) -> Result<(), Refusal> {
        match (caller, &self.step) {
            (Caller::Operator, _) => Ok(()),
            (Caller::Replica { epoch, .. } | Caller::Pick { epoch } | Caller::Chained { epoch }, _)
                if *epoch != self.epoch =>
            {
                Err(Refusal::OtherEpoch(self.epoch))
            }
            (Caller::Replica { .. }, Step::Primary(_)) | (Caller::Pick { .. }, Step::Sealed { .. }) => Ok(()),
            (Caller::Chained { .. }, Step::Replica { .. }) if self.intact => Ok(()),
            (Caller::Chained { .. }, _) => Err(Refusal::NotInSync),
            (Caller::Replica { .. }, _) => Err(Refusal::NotPrimary),
            (Caller::Pick { .. }, _) => Err(Refusal::NotSealed),
        }
    }

    pub fn epoch(&self) -> Epoch {
        self.epoch
    }

    pub fn leading(&self) -> Option<&Leading> {
        if let Step::Primary(leading) = &self.step { Some(leading) } else { None }
    }

    /// `None` unless the node is the primary of `epoch`.
    pub fn leading_in(&mut self, epoch: Epoch) -> Option<&mut Leading> {
        match &mut self.step {
            Step::Primary(leading) if epoch == self.epoch => Some(leading),
            _ => None,
        }
    }

    pub fn duty(&self) -> Duty {
        match &self.step {
            Step::Loading(_) | Step::Unassigned | Step::Sealed { donor: None } => Duty::Idle,
            Step::Sealed { donor: Some(donor) } => Duty::CatchUp(donor.clone()),
            Step::Replica { following: Following { primary, via, .. }, .. } => {
                Duty::Follow { primary: primary.clone(), via: via.clone() }
            }
            Step::Primary(_) => Duty::Lead,
        }
    }

    pub fn stored(&self) -> Stored {
        let following = match &self.step {
            Step::Loading(following) => following.clone(),
            Step::Replica { following, .. } => Some(following.clone()),
            _ => None,
        };
        Stored { store: self.store.clone(), data: self.data.clone(), epoch: self.epoch, following }
    }

    pub fn standing(&self, now: Duration) -> Standing {
        let role = match &self.step {
            Step::Loading(_) => Role::Loading,
            Step::Unassigned => Role::Unassigned,
            Step::Sealed { donor } => Role::Sealed { donor: donor.clone() },
            Step::Replica { following: Following { primary, via, down_after_ms }, heard, refused } => {
                let seen = match now.saturating_sub(*heard) >= Duration::from_millis(*down_after_ms) {
                    _ if *refused => PrimarySeen::Gone,
                    true => PrimarySeen::Silent,
                    false => PrimarySeen::Alive,
                };
                Role::Replica {
                    primary: primary.clone(),
                    via: via.clone(),
                    down_after_ms: *down_after_ms,
                    seen,
                }
            }
            Step::Primary(leading) => Role::Primary(leading.leadership(now)),
        };
        Standing {
            run: self.run.clone(),
            data: self.data.clone(),
            epoch: self.epoch,
            role,
            intact: self.intact,
            lease_outstanding: now < self.promised_until,
        }
    }
}
