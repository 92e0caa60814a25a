//! One line of status for each pod.

use standfast_wire::control::{Link, Report, Role};

use super::Facts;
use crate::api::{MemberLink, MemberRole, MemberStatus};
use crate::decide::{Contact, Loss, Member, Ordinal};

pub(super) fn members(facts: &Facts) -> Vec<MemberStatus> {
    let describe = |(&ordinal, member): (&Ordinal, &Member)| {
        let mut status = MemberStatus {
            name: facts.store.pod_name(ordinal),
            role: MemberRole::Unreachable,
            announced: facts.outside.get(&ordinal).map_or(member.address.host.clone(), ToString::to_string),
            upstream: None,
            link: None,
            offset: None,
            lag_bytes: None,
            lag_seconds: None,
            problem: problem(facts, ordinal),
        };
        if let Contact::Answering(report) = &member.contact {
            add_report(&mut status, facts, report);
        }
        status
    };
    facts.view.members.iter().map(describe).collect()
}

pub(super) fn problem(facts: &Facts, ordinal: Ordinal) -> Option<String> {
    let member = facts.view.members.get(&ordinal)?;
    let loss = match &member.contact {
        Contact::Answering(report) => return report.fault.clone(),
        Contact::Unknown => return None,
        Contact::Lost(_) if member.pod.is_none() => "the pod does not exist",
        Contact::Lost(Loss::Gone) => "the node is not running",
        Contact::Lost(Loss::Silent) => "the node does not answer the operator",
        Contact::Lost(Loss::Rejected) => {
            "the node refuses the store's control token, or its certificate is not trusted"
        }
    };
    Some(facts.pod_troubles.get(&ordinal).map_or(loss, String::as_str).into())
}

fn add_report(status: &mut MemberStatus, facts: &Facts, report: &Report) {
    let (role, upstream) = match &report.standing.role {
        Role::Loading => (MemberRole::Loading, None),
        Role::Unassigned => (MemberRole::Unassigned, None),
        Role::Sealed { donor } => (MemberRole::Sealed, donor.as_ref()),
        Role::Replica { primary, via, .. } => (MemberRole::Replica, via.as_ref().or(Some(primary))),
        Role::Primary(_) => (MemberRole::Primary, None),
    };
    status.role = role;
    status.upstream = upstream.map(|address| address.host.clone());
    status.link = link(report.link);
    status.offset = Some(report.last_write.0);
    let primary = facts.view.record.serving().and_then(|primary| facts.view.report(primary.ordinal));
    if let (MemberRole::Replica, Some(primary)) = (role, primary) {
        // Pings move a position but no last write, so an idle store's figures stand still.
        let held = report.position.offset.min(primary.last_write);
        status.offset = Some(held.0);
        status.lag_bytes = Some(primary.last_write.0 - held.0);
        status.lag_seconds = Some(facts.history.lag(held, facts.uptime).as_secs());
    }
}

pub(super) fn link(link: Link) -> Option<MemberLink> {
    match link {
        Link::None => None,
        Link::Connecting => Some(MemberLink::Connecting),
        Link::FullSync => Some(MemberLink::FullSync),
        Link::CatchingUp => Some(MemberLink::CatchingUp),
        Link::InSync => Some(MemberLink::InSync),
    }
}
