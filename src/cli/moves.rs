//! Asks the operator to move the primary, and waits until it has.

use super::{Kubectl, Result, confirm, primary_of, status_of};
use crate::api::{
    FORCE_ANNOTATION, MemberLink, MemberRole, MemberStatus, ReplicatedStore, ReplicatedStoreStatus,
    SWITCHOVER_ANNOTATION,
};

pub async fn switch_over(kubectl: &Kubectl, store: &ReplicatedStore, to: Option<String>) -> Result<()> {
    if Some(primary_of(store)?) == to {
        return Err("that pod is the primary already".into());
    }
    let policy = store.spec.policy()?;
    let priority = |member: &MemberStatus| store.ordinal_of(&member.name).map_or(0, |it| policy.priority(it));
    let fit = candidates(store, to.as_deref())?
        .into_iter()
        .filter(|it| it.link == Some(MemberLink::InSync) && priority(it) != 0);
    let target =
        fit.min_by_key(priority).ok_or("no such replica is in sync and has a priority other than 0")?;
    request(kubectl, store, SWITCHOVER_ANNOTATION, &target.name).await
}

pub async fn force(kubectl: &Kubectl, store: &ReplicatedStore, to: Option<String>, yes: bool) -> Result<()> {
    let status = status_of(store);
    let answers =
        |member: &MemberStatus| !matches!(member.role, MemberRole::Unreachable | MemberRole::Loading);
    if status.members.iter().any(|member| Some(&member.name) == status.primary.as_ref() && answers(member)) {
        return Err("the primary answers, so there is nothing to force; use `switchover`".into());
    }
    let target =
        candidates(store, to.as_deref())?.into_iter().filter(answers).max_by_key(|member| member.offset);
    let target = target.ok_or("no such pod answers")?;
    let absent: Vec<&str> =
        status.members.iter().filter(|it| !answers(it)).map(|it| it.name.as_str()).collect();
    let warning = format!(
        "{} will become the primary without word from: {}.\nAcknowledged writes that only those pods hold will be \
         lost, and their data overwritten when they return.\nIf they still run out of sight, they may go on \
         acknowledging writes. Make sure that they are down.",
        target.name,
        absent.join(", "),
    );
    confirm(&warning, yes)?;
    request(kubectl, store, FORCE_ANNOTATION, &target.name).await
}

fn candidates(store: &ReplicatedStore, named: Option<&str>) -> Result<Vec<MemberStatus>> {
    let mut members = status_of(store).members;
    members.retain(|member| named.is_none_or(|name| member.name == name));
    match named {
        Some(name) if members.is_empty() => Err(format!("{name} is not a pod of this store").into()),
        _ => Ok(members),
    }
}

/// The request names the epoch that was seen, so it does nothing if the store has moved on meanwhile.
async fn request(kubectl: &Kubectl, store: &ReplicatedStore, annotation: &str, pod: &str) -> Result<()> {
    let before = status_of(store);
    kubectl.annotate(store, annotation, &format!("{pod}@{}", before.epoch))?;
    let has_moved = |status: &ReplicatedStoreStatus| {
        (status.epoch > before.epoch || before.primary.is_none())
            && status
                .members
                .iter()
                .any(|it| it.role == MemberRole::Primary && Some(&it.name) == status.primary.as_ref())
    };
    let after = kubectl.await_status(store, has_moved).await?;
    match after.primary.unwrap_or_default() {
        primary if primary == pod => println!("{pod} is the primary of epoch {}", after.epoch),
        primary => return Err(format!("{primary} was elected instead").into()),
    }
    Ok(())
}
