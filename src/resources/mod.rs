//! The Kubernetes objects of a store, as functions of its spec.

mod digest;
mod expose;
mod hooks;
mod network_policy;
mod pod;
mod pod_parts;
mod quantity;
mod routing;
mod secrets;
mod services;
mod settings;
#[cfg(test)]
mod tests;
mod unknown_fields;
mod workload;

use std::collections::BTreeMap;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{ObjectMeta, OwnerReference};
use kube::{Resource, ResourceExt};

pub use digest::hex;
pub use expose::{Whereabouts, outside_address, pod_service};
pub use hooks::{is_hook_due, notify_job, reconfigure_job};
pub use network_policy::network_policy;
pub use pod::{NODE_CONTAINER, PodInputs};
pub use routing::{RoleLabel, primary_selector};
pub use secrets::{
    ROTATION_KEY, Rotation, TOKEN_KEY, USERS_KEY, auth_secret, control_secret, without_line_break,
};
pub use services::services;
pub use settings::{Briefing, Logins, check_settings};
pub use unknown_fields::check_pod_templates;
pub use workload::{claim_name, current_status, disruption_budget, growth, reflects_spec, stateful_set};

use crate::api::{ReplicatedStore, STORE_LABEL};

pub type Labels = BTreeMap<String, String>;

/// Selects all of the store's pods.
fn selector(store: &ReplicatedStore) -> Labels {
    [(STORE_LABEL.into(), store.name_any())].into()
}

fn labels(store: &ReplicatedStore) -> Labels {
    let mut labels = selector(store);
    labels.insert("app.kubernetes.io/name".into(), "standfast-node".into());
    labels.insert("app.kubernetes.io/instance".into(), store.name_any());
    labels.insert("app.kubernetes.io/managed-by".into(), "standfast".into());
    labels
}

fn metadata(store: &ReplicatedStore, name: String) -> ObjectMeta {
    // Without this, a deletion in the foreground would not wait for the object.
    let blocking = |owner| OwnerReference { block_owner_deletion: Some(true), ..owner };
    ObjectMeta {
        name: Some(name),
        namespace: store.namespace(),
        labels: Some(labels(store)),
        owner_references: store.controller_owner_ref(&()).map(|owner| vec![blocking(owner)]),
        ..ObjectMeta::default()
    }
}
