//! The labels that steer clients. They fence nothing; the nodes do that.

use standfast_wire::control::Epoch;

use super::{Labels, selector};
use crate::api::{EPOCH_LABEL, ROLE_LABEL, ReplicatedStore};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RoleLabel {
    Primary,
    Replica,
}

impl RoleLabel {
    pub fn of(labels: &Labels) -> Option<Self> {
        let value = labels.get(ROLE_LABEL)?;
        [Self::Primary, Self::Replica].into_iter().find(|role| role.as_str() == value)
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Primary => "primary",
            Self::Replica => "replica",
        }
    }
}

/// Selecting by epoch moves traffic in one write. Moving a role label takes two, and kube-proxy waits a
/// second between them.
pub fn primary_selector(store: &ReplicatedStore, epoch: Epoch) -> Labels {
    let mut labels = selector(store);
    labels.insert(EPOCH_LABEL.into(), epoch.to_string());
    labels
}

pub(super) fn replica_selector(store: &ReplicatedStore) -> Labels {
    let mut labels = selector(store);
    labels.insert(ROLE_LABEL.into(), RoleLabel::Replica.as_str().into());
    labels
}
