//! What a primary knows of its voters: who has confirmed it, and who holds how much.

use std::collections::BTreeMap;
use std::time::Duration;

use standfast_wire::control::{Commit, DataId, Endpoint, Leadership, Offset, Terms};

use super::LEASE;

/// What replies may rest on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Confirmation {
    /// No reply leaves from then on. `Duration::MAX` if the terms ask for no confirmation.
    pub lease_until: Duration,
    /// A reply may tell of the log up to here.
    pub committed: Option<Offset>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Leading {
    terms: Terms,
    /// The end of the log when the terms were taken up.
    settles_at: Offset,
    /// When each replica was last asked a question that it went on to answer.
    confirmed: BTreeMap<DataId, Duration>,
    /// The last acknowledgement on each open link. A replica's old link may outlive the start of its new one.
    acknowledged: BTreeMap<u64, (DataId, Offset)>,
    /// How much the quorum of these terms has held.
    held: Option<Offset>,
    quorum_seen: Duration,
    hold_until: Duration,
}

impl Leading {
    pub(super) fn new(terms: Terms, log_end: Offset, now: Duration) -> Self {
        Self {
            terms,
            settles_at: log_end,
            confirmed: BTreeMap::new(),
            acknowledged: BTreeMap::new(),
            held: None,
            quorum_seen: now,
            hold_until: Duration::ZERO,
        }
    }

    pub(super) fn handle_terms(&mut self, terms: &Terms, log_end: Offset) {
        if terms.revision > self.terms.revision {
            (self.terms, self.settles_at) = (terms.clone(), log_end);
            self.held = self.held_by_linked_voters();
        }
    }

    pub(super) fn handle_hold(&mut self, limit: Duration, now: Duration) {
        if now >= self.hold_until {
            self.hold_until = now + limit;
        }
    }

    pub fn handle_confirmation(&mut self, replica: &DataId, asked_at: Duration) {
        let last = self.confirmed.entry(replica.clone()).or_default();
        *last = asked_at.max(*last);
    }

    /// Only for a replica that has caught up on this `link`: before that, its position names an older epoch,
    /// and an election would not see what it holds.
    pub fn handle_ack(&mut self, link: u64, replica: &DataId, offset: Offset) {
        self.acknowledged.entry(link).or_insert_with(|| (replica.clone(), offset)).1 = offset;
        self.held = self.held.max(self.held_by_linked_voters());
    }

    pub fn handle_link_closed(&mut self, link: u64) {
        self.acknowledged.remove(&link);
    }

    /// Says whether the quorum has been away for so long that clients should be turned away.
    pub fn handle_tick(&mut self, now: Duration) -> bool {
        if self.has_quorum(now) {
            self.quorum_seen = now;
        }
        now.saturating_sub(self.quorum_seen) > Duration::from_millis(self.terms.down_after_ms)
    }

    pub fn confirmation(&self) -> Confirmation {
        if self.terms.quorum.acks == 0 {
            return Confirmation { lease_until: Duration::MAX, committed: Some(Offset(u64::MAX)) };
        }
        let asked_at = self.of_quorum(|voter| self.confirmed.get(voter).copied());
        let committed = if self.terms.commit == Commit::Sync { self.held } else { Some(Offset(u64::MAX)) };
        Confirmation { lease_until: asked_at.map_or(Duration::ZERO, |at| at + LEASE), committed }
    }

    pub fn source(&self) -> Option<&Endpoint> {
        self.terms.source.as_ref()
    }

    /// Until when writes wait for a replica to draw level.
    pub fn hold_until(&self) -> Duration {
        self.hold_until
    }

    /// Whether any replica, voter or not, has confirmed it since `time`.
    pub fn has_heard_since(&self, time: Duration) -> bool {
        self.confirmed.values().any(|asked_at| *asked_at >= time)
    }

    pub(super) fn leadership(&self, now: Duration) -> Leadership {
        Leadership {
            revision: self.terms.revision,
            settled: self.terms.quorum.acks == 0 || self.held >= Some(self.settles_at),
            leased: self.has_quorum(now),
            holding_writes: now < self.hold_until,
        }
    }

    /// In `Sync`, voters that confirm the lease but take no data would leave clients waiting in silence.
    fn has_quorum(&self, now: Duration) -> bool {
        let needs_links = self.terms.commit == Commit::Sync && self.terms.quorum.acks > 0;
        now < self.confirmation().lease_until && (!needs_links || self.held_by_linked_voters().is_some())
    }

    fn held_by_linked_voters(&self) -> Option<Offset> {
        let links = || self.acknowledged.values();
        self.of_quorum(|voter| links().filter(|(data, _)| data == voter).map(|(_, offset)| *offset).max())
    }

    /// The greatest value that `acks` voters all reach.
    fn of_quorum<T: Ord + Copy>(&self, value: impl Fn(&DataId) -> Option<T>) -> Option<T> {
        let mut values: smallvec::SmallVec<[T; 8]> =
            self.terms.quorum.voters.iter().filter_map(value).collect();
        values.sort_unstable_by(|a, b| b.cmp(a));
        values.get(self.terms.quorum.acks.checked_sub(1)?).copied()
    }
}
