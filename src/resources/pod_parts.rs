//! What the pods of nodes and of hooks have in common.

use k8s_openapi::DeepMerge;
use k8s_openapi::api::core::v1::PodTemplateSpec;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::api::SpecError;

const USER: u32 = 65532;

/// `field` is where the user's overlay stands in the spec.
pub(super) fn merged(
    own: &Value,
    overlay: Option<&Value>,
    field: &'static str,
) -> Result<PodTemplateSpec, SpecError> {
    let parse =
        |value| PodTemplateSpec::deserialize(value).map_err(|cause| SpecError::Shape { field, cause });
    let mut template = parse(own)?;
    if let Some(overlay) = overlay {
        template.merge_from(parse(overlay)?);
    }
    Ok(template)
}

/// With [`container_security`], what Pod Security `restricted` asks for.
pub(super) fn pod_security() -> Value {
    json!({
        "runAsNonRoot": true,
        "runAsUser": USER,
        "runAsGroup": USER,
        "fsGroup": USER,
        "fsGroupChangePolicy": "OnRootMismatch",
        "seccompProfile": {"type": "RuntimeDefault"},
    })
}

pub(super) fn container_security() -> Value {
    json!({"allowPrivilegeEscalation": false, "readOnlyRootFilesystem": true, "capabilities": {"drop": ["ALL"]}})
}
