//! Mistakes in the parts of a spec that the API server stores unchecked.

use k8s_openapi::api::core::v1::PodTemplateSpec;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::api::{Hook, ReplicatedStore, SpecError};

/// Names a field that the pods would go without.
pub fn check_pod_templates(store: &ReplicatedStore) -> Result<(), SpecError> {
    fn template(hook: &Option<Hook>) -> Option<&Value> {
        hook.as_ref()?.pod_template.as_ref()
    }
    let hooks = store.spec.failover.hooks.as_ref();
    for (field, given) in [
        ("podTemplate", store.spec.pod_template.as_ref()),
        ("failover.hooks.notify.podTemplate", hooks.and_then(|it| template(&it.notify))),
        ("failover.hooks.reconfigure.podTemplate", hooks.and_then(|it| template(&it.reconfigure))),
    ] {
        given.map_or(Ok(()), |given| check::<PodTemplateSpec>(field, given))?;
    }
    Ok(())
}

/// Kubernetes' types drop a field that they do not know, so it shows as missing when they are written again.
pub(super) fn check<T: Serialize + DeserializeOwned>(
    field: &'static str,
    given: &Value,
) -> Result<(), SpecError> {
    let read = T::deserialize(given).map_err(|cause| SpecError::Shape { field, cause })?;
    first_missing(given, &json!(read)).map_or(Ok(()), |path| Err(SpecError::UnknownField { field, path }))
}

fn first_missing(given: &Value, kept: &Value) -> Option<String> {
    match given {
        Value::Null => None,
        _ if kept.is_null() => Some(String::new()),
        Value::Object(fields) => fields.iter().find_map(|(name, value)| {
            Some(format!(".{}{}", name.escape_debug(), first_missing(value, &kept[name])?))
        }),
        Value::Array(items) => items
            .iter()
            .enumerate()
            .find_map(|(at, item)| Some(format!("[{at}]{}", first_missing(item, &kept[at])?))),
        _ => None,
    }
}
