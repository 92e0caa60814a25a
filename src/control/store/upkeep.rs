//! Makes the store's objects and repairs them. The leader alone does this.

use std::sync::Arc;
use std::time::Duration;

use k8s_openapi::api::core::v1::PersistentVolumeClaim;
use kube::ResourceExt;
use kube::api::{Patch, PatchParams};
use serde_json::json;
use tokio::time::{Instant, sleep};

use super::applier::Applier;
use super::events::announce;
use super::{Shared, hash, in_slot, logins, publish};
use crate::api::{FORCE_ANNOTATION, MAX_REPLICAS, ReplicatedStore, SWITCHOVER_ANNOTATION};
use crate::control::Error;
use crate::control::api::call;
use crate::decide::Ordinal;
use crate::resources::{self, Logins, PodInputs};
use crate::status::Note;

/// Secrets are not watched, so a change to one is noticed within this time.
const RECHECK: Duration = Duration::from_secs(30);
const RETRY: Duration = Duration::from_secs(5);
/// Lets a burst of changes end, and keeps upkeep's calls out of a failover's way.
const DEBOUNCE: Duration = Duration::from_millis(300);

struct Upkeep<'a> {
    shared: &'a Shared,
    objects: Applier<'a>,
    /// When the Secrets were last read, and for which [`demands`].
    secrets_read: Option<(Instant, u64)>,
}

pub(super) async fn run(shared: &Shared) {
    let mut changes = shared.changes();
    let mut leader = shared.context.leader.clone();
    let mut upkeep = Upkeep { shared, objects: Applier::new(shared), secrets_read: None };
    loop {
        changes.mark_unchanged();
        let mut pause = RECHECK;
        if shared.is_leader() {
            match in_slot(&shared.context.upkeep_slots, || upkeep.reconcile()).await {
                Ok(()) => {
                    publish(&shared.problem, None);
                    let age = upkeep.secrets_read.map_or(Duration::ZERO, |(at, _)| at.elapsed());
                    pause = RECHECK.saturating_sub(age).max(DEBOUNCE);
                }
                Err(error) => {
                    pause = RETRY;
                    report(shared, &error);
                }
            }
        }
        tokio::select! {
            _ = changes.changed() => sleep(DEBOUNCE).await,
            Ok(()) = leader.changed() => {
                publish(&shared.problem, None);
                publish(&shared.logins, None);
            }
            () = sleep(pause) => {}
        }
    }
}

fn report(shared: &Shared, error: &Error) {
    if !error.needs_the_user() {
        error.log("apply the store's objects");
    } else if publish(&shared.problem, Some(error.to_string())) {
        announce(shared, Note::of_problem(&error.to_string()));
    }
}

impl Upkeep<'_> {
    async fn reconcile(&mut self) -> Result<(), Error> {
        let shared = self.shared;
        // The wait for a slot may have been long.
        let Some(store) = &shared.cached_store().filter(|_| shared.is_leader()) else { return Ok(()) };
        let (cache, options) = (&shared.context.cache, &shared.context.options);
        let inputs = PodInputs {
            default_image: store.default_image(&options.image),
            cluster_domain: &options.cluster_domain,
        };
        let logins = self.logins(store).await?;
        for service in resources::services(store) {
            self.objects.apply(&cache.services, service).await?;
        }
        self.objects.apply(&cache.budgets, resources::disruption_budget(store)).await?;

        let policy = resources::network_policy(store, shared.context.client.default_namespace())?;
        self.objects.apply_or_remove(&cache.network_policies, &store.name_any(), policy).await?;

        let live = self.objects.live(&cache.stateful_sets, &store.name_any()).await?;
        let running = live.as_ref().and_then(|set| set.spec.as_ref()?.replicas?.try_into().ok()).unwrap_or(0);
        let pods = store.record()?.pods_needed(store.spec.replicas, running);
        self.objects
            .apply(&cache.stateful_sets, resources::stateful_set(store, pods, &inputs, live.as_deref())?)
            .await?;
        for ordinal in (0..MAX_REPLICAS).map(Ordinal) {
            // A store that is scaled to zero keeps its outside addresses.
            let is_wanted = ordinal.0 < pods
                || (pods == 0 && shared.cached(&cache.services, &store.pod_name(ordinal)).is_some());
            let service = resources::pod_service(store, ordinal).filter(|_| is_wanted);
            self.objects.apply_or_remove(&cache.services, &store.pod_name(ordinal), service).await?;
        }
        // After the other objects, since a StorageClass may refuse for good.
        for ordinal in (0..MAX_REPLICAS).map(Ordinal) {
            self.grow_volume(store, ordinal).await?;
        }

        resources::check_settings(store, &logins)?;
        resources::check_pod_templates(store)?;
        store.request(SWITCHOVER_ANNOTATION)?;
        store.request(FORCE_ANNOTATION)?;
        Ok(())
    }

    /// A busy store's status changes every few seconds, and that is no reason to read its Secrets.
    async fn logins(&mut self, store: &ReplicatedStore) -> Result<Arc<Logins>, Error> {
        let known = self.shared.logins.borrow().clone();
        let is_fresh =
            self.secrets_read.is_some_and(|(at, was)| was == demands(store) && at.elapsed() < RECHECK);
        if let Some(logins) = known.filter(|_| is_fresh) {
            return Ok(logins);
        }
        let logins = Arc::new(logins::ensure(self.shared, store).await?);
        publish(&self.shared.logins, Some(logins.clone()));
        self.secrets_read = Some((Instant::now(), demands(store)));
        Ok(logins)
    }

    async fn grow_volume(&self, store: &ReplicatedStore, ordinal: Ordinal) -> Result<(), Error> {
        let name = resources::claim_name(store, ordinal);
        let claim = self.shared.cached(&self.shared.context.cache.claims, &name);
        if let Some(size) =
            store.spec.storage.as_ref().zip(claim).and_then(|(storage, it)| resources::growth(storage, &it))
        {
            let patch = Patch::Merge(json!({"spec": {"resources": {"requests": {"storage": size}}}}));
            call(self.shared.api::<PersistentVolumeClaim>().patch(&name, &PatchParams::default(), &patch))
                .await?;
            tracing::info!(name, size = size.0, "asked for a larger volume");
        }
        Ok(())
    }
}

/// Changes with the spec, and with any annotation: by that a user has a changed Secret read at once.
fn demands(store: &ReplicatedStore) -> u64 {
    hash((store.metadata.generation, store.annotations()))
}
