//! Which replica, if any, each replica gets its data through.

use super::{Ordinal, View};

/// The nearest pod above `ordinal` that is in sync, or `None` for the primary itself. A pod's parent always
/// has a lower ordinal, so there is no cycle.
pub(super) fn relay_of(view: &View, primary: Ordinal, ordinal: Ordinal) -> Option<Ordinal> {
    let parent = |child: &Ordinal| {
        let in_chain = || (0..child.0).rev().map(Ordinal).find(|&it| view.policy.is_chain && it != primary);
        view.policy.replica_of.get(child).copied().filter(|parent| parent < child).or_else(in_chain)
    };
    std::iter::successors(parent(&ordinal), parent)
        .take_while(|&it| it != primary)
        .find(|&it| view.is_healthy(it) && view.is_in_sync(it))
}
