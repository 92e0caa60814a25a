//! Brings one object in line with its manifest, and writes only if either has changed.

use std::collections::HashMap;
use std::sync::Arc;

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

    /// The cache lacks an object that is very new, or has lost the store's label.
    pub async fn live<K: Object>(&self, cache: &Store<K>, name: &str) -> Result<Option<Arc<K>>, Error> {
        match self.shared.cached(cache, name) {
            Some(cached) => Ok(Some(cached)),
            None => Ok(call(self.shared.api::<K>().get_opt(name)).await?.map(Arc::new)),
        }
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
        let live = self.live(cache, &name).await?;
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
    let live_values = |path: &str| -> Vec<_> {
        let names = manifest.pointer(path).and_then(Value::as_object).into_iter().flatten();
        names.map(|(name, _)| live.pointer(path)?.get(name)).collect()
    };
    let (spec, annotations) = (live_values("/spec"), live_values("/metadata/annotations"));
    hash((manifest, spec, annotations, object.labels(), &live["metadata"]["ownerReferences"]))
}

#[cfg(test)]
mod tests {
    use k8s_openapi::api::core::v1::Service;

    use super::*;

    #[test]
    fn only_a_change_to_an_annotation_of_the_manifest_calls_for_a_write() {
        let annotated = |annotations: Value| json!({"metadata": {"annotations": annotations}});
        let manifest = annotated(json!({"own": "1"}));
        let of = |live| fingerprint::<Service>(&manifest, &serde_json::from_value(annotated(live)).unwrap());
        assert_eq!(of(json!({"own": "1"})), of(json!({"own": "1", "other": "1"})));
        assert_ne!(of(json!({"own": "1"})), of(json!({"own": "2"})));
        assert_ne!(of(json!({"own": "1"})), of(Value::Null));
    }
}
