//! Points the labels and the primary's Service at what the record says.
//!
//! Each write is conditional on the version that was read, so an operator with an old view undoes nothing.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use k8s_openapi::api::core::v1::{Pod, Service};
use kube::ResourceExt;
use kube::api::{Patch, PatchParams};
use serde_json::json;
use standfast_wire::control::Epoch;
use tokio::time::sleep;

use super::Shared;
use super::observe::Objects;
use crate::api::{EPOCH_LABEL, ROLE_LABEL, ReplicatedStore};
use crate::control::Error;
use crate::control::api::call;
use crate::decide::{Duty, Ordinal, View, duties};
use crate::resources::{Labels, RoleLabel, primary_selector};

const RETRY: Duration = Duration::from_millis(500);

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Route {
    epoch: Epoch,
    primary: Ordinal,
    duties: BTreeMap<Ordinal, Duty>,
    /// Only the leader labels replicas, since two operators may see them differently.
    leader: bool,
}

impl Route {
    /// An heir gets the Service while the old lease runs out. A kubelet may report the crash in that time, and
    /// kube-proxy would then sit on a later move for a second.
    pub fn of(view: &View, heir: Option<Ordinal>) -> Option<Self> {
        let primary = view.record.serving().map(|primary| primary.ordinal).or(heir)?;
        Some(Self { epoch: view.record.epoch, primary, duties: duties(view), leader: view.leader })
    }

    fn role_of(&self, ordinal: Ordinal, current: Option<RoleLabel>) -> Option<RoleLabel> {
        match self.duties.get(&ordinal) {
            Some(Duty::Primary) => Some(RoleLabel::Primary),
            Some(Duty::Replica) if self.leader => Some(RoleLabel::Replica),
            Some(Duty::Neither) if self.leader => None,
            _ => current.filter(|&role| role == RoleLabel::Replica),
        }
    }
}

pub(super) async fn run(shared: &Shared) {
    let mut changes = shared.changes();
    let mut routes = shared.route.subscribe();
    loop {
        let route = routes.borrow_and_update().clone();
        let outcome = match route {
            Some(route) => steer(shared, &route).await,
            None => Ok(()),
        };
        let failed = outcome.inspect_err(|error| error.log("steer traffic")).is_err();
        tokio::select! {
            _ = changes.changed() => {}
            _ = routes.changed() => {}
            () = sleep(RETRY), if failed => {}
        }
    }
}

/// The order matters: the Service moves before any other change to endpoints can make kube-proxy pause.
async fn steer(shared: &Shared, route: &Route) -> Result<(), Error> {
    let mut objects = Objects::read(shared);
    if is_superseded(shared, route, &objects).await? {
        return Ok(());
    }
    let epoch = route.epoch.to_string();
    if let Some(pod) = objects.pods.get_mut(&route.primary) {
        let role = RoleLabel::of(pod.labels());
        label(shared, pod, Some(&epoch), role).await?;
    }
    if let Some(service) = &objects.primary_service {
        select(shared, service, primary_selector(&shared.identity, route.epoch)).await?;
    }
    for (&ordinal, pod) in &mut objects.pods {
        let role = route.role_of(ordinal, RoleLabel::of(pod.labels()));
        label(shared, pod, (ordinal == route.primary).then_some(&epoch), role).await?;
    }
    Ok(())
}

/// A later epoch on an object is either the other operator's work or somebody's mistake.
async fn is_superseded(shared: &Shared, route: &Route, objects: &Objects) -> Result<bool, Error> {
    let selector = objects.primary_service.as_ref().and_then(|it| it.spec.as_ref()?.selector.as_ref());
    let labels = objects.pods.values().map(|pod| pod.labels()).chain(selector);
    let newest = labels.filter_map(|labels| labels.get(EPOCH_LABEL)?.parse().map(Epoch).ok()).max();
    if newest <= Some(route.epoch) {
        return Ok(false);
    }
    let current: ReplicatedStore = call(shared.api().get(&shared.identity.name_any())).await?;
    Ok(current.record()?.epoch != route.epoch)
}

async fn label(
    shared: &Shared,
    pod: &mut Arc<Pod>,
    epoch: Option<&String>,
    role: Option<RoleLabel>,
) -> Result<(), Error> {
    let role = role.map(RoleLabel::as_str);
    if pod.labels().get(EPOCH_LABEL) == epoch && pod.labels().get(ROLE_LABEL).map(String::as_str) == role {
        return Ok(());
    }
    let labels = json!({EPOCH_LABEL: epoch, ROLE_LABEL: role});
    let patch =
        Patch::Merge(json!({"metadata": {"resourceVersion": pod.resource_version(), "labels": labels}}));
    *pod = Arc::new(call(shared.api().patch(&pod.name_any(), &PatchParams::default(), &patch)).await?);
    tracing::info!(pod = pod.name_any(), epoch, role, "labelled a pod");
    Ok(())
}

async fn select(shared: &Shared, service: &Service, selector: Labels) -> Result<(), Error> {
    let current = service.spec.as_ref().and_then(|spec| spec.selector.as_ref());
    if current == Some(&selector) {
        return Ok(());
    }
    // A merge patch removes only the keys that it sets to null.
    let mut keys: BTreeMap<_, _> = current.into_iter().flatten().map(|(key, _)| (key, None)).collect();
    keys.extend(selector.iter().map(|(key, value)| (key, Some(value))));
    let patch =
        json!({"metadata": {"resourceVersion": service.resource_version()}, "spec": {"selector": keys}});
    call(shared.api::<Service>().patch(&service.name_any(), &PatchParams::default(), &Patch::Merge(patch)))
        .await?;
    tracing::info!(epoch = selector.get(EPOCH_LABEL), "moved the Service");
    Ok(())
}
