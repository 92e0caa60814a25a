//! Makes the store's objects and repairs them, writing only what has changed. The leader alone does this.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::Arc;
use std::time::Duration;

use k8s_openapi::api::core::v1::PersistentVolumeClaim;
use kube::ResourceExt;
use kube::api::{DeleteParams, Patch, PatchParams};
use kube::runtime::reflector::Store;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep};

use super::events::announce;
use super::{Shared, credentials, foreign, in_slot, publish};
use crate::api::{FORCE_ANNOTATION, MAX_REPLICAS, ReplicatedStore, STORE_LABEL, SWITCHOVER_ANNOTATION};
use crate::control::api::{Error, Object, call};
use crate::decide::Ordinal;
use crate::resources::{self, Logins, PodInputs};
use crate::status::Note;

const FIELD_MANAGER: &str = "standfast";
/// Secrets are not watched, so a change to one is noticed within this time.
const RECHECK: Duration = Duration::from_secs(30);
const RETRY: Duration = Duration::from_secs(5);
/// Lets a burst of changes end, and keeps upkeep's calls out of a failover's way.
const DEBOUNCE: Duration = Duration::from_millis(300);

struct Upkeep<'a> {
    shared: &'a Shared,
    /// By kind and name: the [`fingerprint`] of what was last applied.
    applied: HashMap<(String, String), u64>,
    /// When the Secrets were last read, and for which [`demands`].
    secrets_read: Option<(Instant, u64)>,
}

pub(super) async fn run(shared: &Shared) {
    let mut changes = shared.changes();
    let mut leader = shared.context.leader.clone();
    let mut upkeep = Upkeep { shared, applied: HashMap::new(), secrets_read: None };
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
            Ok(()) = leader.changed() => drop((publish(&shared.problem, None), publish(&shared.logins, None))),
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
            self.apply(&cache.services, service).await?;
        }
        self.apply(&cache.budgets, resources::disruption_budget(store)).await?;

        let policy = resources::network_policy(store, shared.context.client.default_namespace())?;
        self.apply_or_remove(&cache.network_policies, &store.name_any(), policy).await?;

        let live = shared.cached(&cache.stateful_sets, &store.name_any());
        let running = live.as_ref().and_then(|set| set.spec.as_ref()?.replicas?.try_into().ok()).unwrap_or(0);
        let pods = store.record()?.pods_needed(store.spec.replicas, running);
        self.apply(&cache.stateful_sets, resources::stateful_set(store, pods, &inputs, live.as_deref())?)
            .await?;
        for ordinal in (0..MAX_REPLICAS).map(Ordinal) {
            // A store that is scaled to zero keeps its outside addresses.
            let is_wanted = ordinal.0 < pods
                || (pods == 0 && shared.cached(&cache.services, &store.pod_name(ordinal)).is_some());
            let service = resources::pod_service(store, ordinal).filter(|_| is_wanted);
            self.apply_or_remove(&cache.services, &store.pod_name(ordinal), service).await?;
            self.grow_volume(store, ordinal).await?;
        }

        resources::check_settings(store, &logins)?;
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
        let logins = Arc::new(credentials::ensure(self.shared, store).await?);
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

    async fn apply_or_remove<K: Object>(
        &mut self,
        cache: &Store<K>,
        name: &str,
        wanted: Option<K>,
    ) -> Result<(), Error> {
        if let Some(wanted) = wanted {
            return self.apply(cache, wanted).await;
        }
        if self.shared.cached(cache, name).is_some_and(|live| self.shared.owns(&*live)) {
            call(self.shared.api::<K>().delete(name, &DeleteParams::default())).await?;
            tracing::info!(kind = %K::kind(&()), name, "deleted an object");
        }
        Ok(())
    }

    async fn apply<K: Object>(&mut self, cache: &Store<K>, wanted: K) -> Result<(), Error> {
        let (api, name) = (self.shared.api::<K>(), wanted.name_any());
        let key = (K::kind(&()).into_owned(), name.clone());
        let live = match self.shared.cached(cache, &name) {
            Some(cached) => Some(cached),
            None => call(api.get_opt(&name)).await?.map(Into::into),
        };
        let manifest = json!(wanted);
        if let Some(live) = live.as_deref() {
            if !self.may_manage(live) {
                return Err(foreign(live));
            }
            if self.applied.get(&key) == Some(&fingerprint(&manifest, live)) {
                return Ok(());
            }
        }
        let params = PatchParams::apply(FIELD_MANAGER).force();
        let result = call(api.patch(&name, &params, &Patch::Apply(&manifest))).await?;
        if live.and_then(|live| live.resource_version()) != result.resource_version() {
            tracing::info!(kind = key.0, name, "applied an object");
        }
        self.applied.insert(key, fingerprint(&manifest, &result));
        Ok(())
    }

    /// Its own objects, and those of its own that have lost their owner reference.
    fn may_manage<K: Object>(&self, live: &K) -> bool {
        let labelled = live.labels().get(STORE_LABEL) == Some(&self.shared.identity.name_any());
        self.shared.owns(live) || (labelled && live.owner_references().is_empty())
    }
}

/// Changes with the spec, and with any annotation: by that a user has a changed Secret read at once.
fn demands(store: &ReplicatedStore) -> u64 {
    hash((store.metadata.generation, store.annotations()))
}

/// Stands for a manifest, and for the parts of the live object that applying it can repair.
fn fingerprint<K: Object>(manifest: &Value, object: &K) -> u64 {
    let live = json!(object);
    let fields = manifest["spec"].as_object().into_iter().flatten().map(|(name, _)| &live["spec"][name]);
    hash((manifest, fields.collect::<Vec<_>>(), object.labels(), &live["metadata"]["ownerReferences"]))
}

fn hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}
