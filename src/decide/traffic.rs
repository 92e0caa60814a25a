//! Which clients each pod should be sent.

use std::collections::BTreeMap;

use standfast_wire::control::Role;

use super::{Contact, Ordinal, View};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Duty {
    Primary,
    Replica,
    Neither,
    /// Not the primary. The fault may be the operator's, so a replica stays one.
    Unseen,
}

/// Empty during an election: any change to endpoints then would delay the move to the new primary.
pub fn duties(view: &View) -> BTreeMap<Ordinal, Duty> {
    let Some(primary) = view.record.serving() else {
        return BTreeMap::new();
    };
    let duty = |ordinal, contact: &Contact| match contact {
        _ if ordinal == primary.ordinal => Duty::Primary,
        Contact::Answering(report) => match report.standing.role {
            Role::Replica { .. } | Role::Sealed { .. } if report.standing.intact => Duty::Replica,
            _ => Duty::Neither,
        },
        Contact::Lost(_) if view.leadership().is_some() => Duty::Neither,
        Contact::Lost(_) | Contact::Unknown => Duty::Unseen,
    };
    view.members.iter().map(|(&ordinal, member)| (ordinal, duty(ordinal, &member.contact))).collect()
}
