//! Whose log this is: the ids by which a replica shows that its data is a prefix of ours.

use standfast_wire::control::Epoch;

use crate::token::random_id;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct History {
    pub id: String,
    /// The id that this history branched from, and the offset up to which the two agree.
    pub previous: Option<(String, u64)>,
    /// The last epoch whose primary this data has caught up with. It stays 0 without the operator.
    pub epoch: Epoch,
}

impl History {
    pub fn new(id: String, epoch: Epoch) -> Self {
        Self { id, previous: None, epoch }
    }

    pub fn fresh() -> Self {
        Self::new(random_id(), Epoch(0))
    }

    pub fn is_id(text: &str) -> bool {
        text.len() == 40 && text.bytes().all(|byte| byte.is_ascii_alphanumeric())
    }

    /// Goes on under `id` from `offset`. A change of writer needs one, because others may hold different
    /// bytes beyond that offset under the old id.
    pub fn branch(&mut self, id: String, offset: u64) {
        self.previous = Some((std::mem::replace(&mut self.id, id), offset));
    }
}

/// A point in a history, as a snapshot records it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub history: History,
    pub offset: u64,
    /// The database that the log has selected there.
    pub db: usize,
}
