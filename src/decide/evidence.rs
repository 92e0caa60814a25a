//! What the sealed nodes prove. These rules alone keep an election safe.

use std::collections::{BTreeMap, BTreeSet};

use standfast_wire::control::{DataId, Report, Role, Standing};

use super::{Ordinal, Primary, View};

/// The reports of the nodes that are sealed at the record's epoch. No other report counts.
pub(super) struct Sealed<'a> {
    view: &'a View,
    former: Option<&'a Primary>,
    pub reports: BTreeMap<Ordinal, &'a Report>,
}

impl<'a> Sealed<'a> {
    pub fn new(view: &'a View, former: Option<&'a Primary>) -> Self {
        let reports = view.reports().filter(|(_, Report { standing, .. })| {
            standing.epoch == view.record.epoch && matches!(standing.role, Role::Sealed { .. })
        });
        Self { view, former, reports: reports.collect() }
    }

    /// Whether the most advanced of them holds every acknowledged write that still exists.
    pub fn cover_the_data(&self) -> bool {
        let former_is_whole = self.former.is_some_and(|former| {
            self.standing(former.ordinal, &former.data).is_some_and(|it| it.intact && it.run == former.run)
        });
        former_is_whole || self.witness_every_write() || self.missing().is_empty()
    }

    /// Whether the voters alone cover the data.
    pub fn witness_every_write(&self) -> bool {
        let claim = &self.view.record.claim;
        claim.every_quorum_has(|voter| self.standing(voter.ordinal, &voter.data).is_some_and(|it| it.intact))
    }

    /// Whether the former primary can never answer a client again.
    pub fn fence_the_former(&self) -> bool {
        let lease_is_over = self.view.record.claim.every_quorum_has(|voter| {
            self.standing(voter.ordinal, &voter.data).is_some_and(|it| !it.lease_outstanding)
        });
        self.former.is_some_and(|former| self.standing(former.ordinal, &former.data).is_some())
            || lease_is_over
            || (self.missing().is_empty() && self.have_no_lease_outstanding())
    }

    pub fn have_no_lease_outstanding(&self) -> bool {
        self.reports.values().all(|report| !report.standing.lease_outstanding)
    }

    pub fn missing(&self) -> BTreeSet<Ordinal> {
        self.view.roster().into_iter().filter(|ordinal| !self.reports.contains_key(ordinal)).collect()
    }

    fn standing(&self, ordinal: Ordinal, data: &DataId) -> Option<&Standing> {
        self.reports.get(&ordinal).map(|report| &report.standing).filter(|standing| standing.data == *data)
    }
}
