//! The StatefulSet and its disruption budget.

use k8s_openapi::api::apps::v1::{
    StatefulSet, StatefulSetPersistentVolumeClaimRetentionPolicy, StatefulSetSpec, StatefulSetStatus,
    StatefulSetUpdateStrategy,
};
use k8s_openapi::api::core::v1::{
    PersistentVolumeClaim, PersistentVolumeClaimSpec, VolumeResourceRequirements,
};
use k8s_openapi::api::policy::v1::{PodDisruptionBudget, PodDisruptionBudgetSpec};
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{LabelSelector, ObjectMeta};
use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;
use kube::ResourceExt;

use super::pod::{self, DATA_VOLUME, PodInputs};
use super::{metadata, quantity, selector};
use crate::api::{ReplicatedStore, SpecError, Storage};
use crate::decide::Ordinal;

/// The generation of the store that a StatefulSet was last made from.
const GENERATION_ANNOTATION: &str = "standfast.dev/generation";

/// `live` is the one that exists. Its claim template cannot change, so each claim is grown by itself.
pub fn stateful_set(
    store: &ReplicatedStore,
    pods: u8,
    inputs: &PodInputs,
    live: Option<&StatefulSet>,
) -> Result<StatefulSet, SpecError> {
    let first_size =
        live.and_then(|set| requested(set.spec.as_ref()?.volume_claim_templates.as_ref()?.first()?));
    let storage = store.spec.storage.as_ref();
    let spec = StatefulSetSpec {
        replicas: Some(pods.into()),
        service_name: Some(store.pods_service_name()),
        selector: label_selector(store),
        // No pod is ready before an election, and the first election needs them all.
        pod_management_policy: Some("Parallel".into()),
        // The operator replaces pods itself, since only it knows when the store can spare one.
        update_strategy: Some(StatefulSetUpdateStrategy {
            type_: Some("OnDelete".into()),
            rolling_update: None,
        }),
        template: pod::template(store, inputs)?,
        volume_claim_templates: storage.map(|it| vec![claim(it, first_size.unwrap_or(&it.size).clone())]),
        persistent_volume_claim_retention_policy: storage.map(|it| {
            StatefulSetPersistentVolumeClaimRetentionPolicy {
                when_deleted: Some(format!("{:?}", it.when_deleted)),
                when_scaled: Some("Retain".into()),
            }
        }),
        ..StatefulSetSpec::default()
    };
    let mut set = StatefulSet { metadata: metadata(store, store.name_any()), spec: Some(spec), status: None };
    set.annotations_mut().insert(GENERATION_ANNOTATION.into(), generation(store));
    Ok(set)
}

/// Whether it was made from the store's present spec, and its controller has seen that. Only then does it
/// tell which pods are out of date.
pub fn reflects_spec(set: &StatefulSet, store: &ReplicatedStore) -> bool {
    set.annotations().get(GENERATION_ANNOTATION) == Some(&generation(store)) && current_status(set).is_some()
}

/// `None` until its controller has seen its present spec.
pub fn current_status(set: &StatefulSet) -> Option<&StatefulSetStatus> {
    set.status.as_ref().filter(|status| status.observed_generation == set.metadata.generation)
}

fn generation(store: &ReplicatedStore) -> String {
    store.metadata.generation.unwrap_or_default().to_string()
}

/// A replica is ready only once it is in sync, so a drain waits for that before it takes the next pod.
pub fn disruption_budget(store: &ReplicatedStore) -> PodDisruptionBudget {
    let spec = PodDisruptionBudgetSpec {
        max_unavailable: Some(IntOrString::Int(1)),
        selector: Some(label_selector(store)),
        ..PodDisruptionBudgetSpec::default()
    };
    PodDisruptionBudget { metadata: metadata(store, store.name_any()), spec: Some(spec), status: None }
}

fn label_selector(store: &ReplicatedStore) -> LabelSelector {
    LabelSelector { match_labels: Some(selector(store)), match_expressions: None }
}

pub fn claim_name(store: &ReplicatedStore, ordinal: Ordinal) -> String {
    format!("{DATA_VOLUME}-{}", store.pod_name(ordinal))
}

/// The size to ask for, if a claim that has its volume is smaller than the spec says.
pub fn growth(storage: &Storage, claim: &PersistentVolumeClaim) -> Option<Quantity> {
    let is_bound = claim.status.as_ref()?.phase.as_deref() == Some("Bound");
    (is_bound && quantity::bytes(requested(claim)?)? < quantity::bytes(&storage.size)?)
        .then(|| storage.size.clone())
}

fn requested(claim: &PersistentVolumeClaim) -> Option<&Quantity> {
    claim.spec.as_ref()?.resources.as_ref()?.requests.as_ref()?.get("storage")
}

fn claim(storage: &Storage, size: Quantity) -> PersistentVolumeClaim {
    let spec = PersistentVolumeClaimSpec {
        access_modes: Some(vec!["ReadWriteOnce".into()]),
        storage_class_name: storage.storage_class_name.clone(),
        resources: Some(VolumeResourceRequirements {
            requests: Some([("storage".into(), size)].into()),
            limits: None,
        }),
        ..PersistentVolumeClaimSpec::default()
    };
    let metadata = ObjectMeta { name: Some(DATA_VOLUME.into()), ..ObjectMeta::default() };
    PersistentVolumeClaim { metadata, spec: Some(spec), status: None }
}
