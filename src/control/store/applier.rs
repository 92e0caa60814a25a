//! Brings one object in line with its manifest, and writes only if either has changed.

use std::collections::HashMap;

use kube::ResourceExt;
use kube::api::{DeleteParams, Patch, PatchParams};
use kube::runtime::reflector::Store;
use serde_json::{Value, json};

use super::{Shared, foreign, hash};
use crate::api::STORE_LABEL;
use crate::control::Error;
use crate::control::api::{Object, call};

const FIELD_MANAGER: &str = "standfast";

pub(super) struct Applier<'a> {
    shared: &'a Shared,
    /// By kind and name: the [`fingerprint`] of what was last applied.
    applied: HashMap<(String, String), u64>,
}

impl<'a> Applier<'a> {
    pub fn new(shared: &'a Shared) -> Self {
        Self { shared, applied: HashMap::new() }
    }

    pub async fn apply_or_remove<K: Object>(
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

    pub async fn apply<K: Object>(&mut self, cache: &Store<K>, wanted: K) -> Result<(), Error> {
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

/// Stands for a manifest, and for the parts of the live object that applying it can repair.
fn fingerprint<K: Object>(manifest: &Value, object: &K) -> u64 {
    let live = json!(object);
    let fields = manifest["spec"].as_object().into_iter().flatten().map(|(name, _)| &live["spec"][name]);
    hash((manifest, fields.collect::<Vec<_>>(), object.labels(), &live["metadata"]["ownerReferences"]))
}
