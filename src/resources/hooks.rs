//! The Job that runs a user's hook, under the rules that Sentinel has for its scripts.

use k8s_openapi::api::batch::v1::Job;
use kube::ResourceExt;
use serde_json::json;

use super::metadata;
use super::pod::{container_security, merged, pod_security};
use crate::api::{Hook, ReplicatedStore, SpecError};

/// Not the store's own label, by which Services would send clients to the hook's pod.
const HOOK_LABEL: &str = "standfast.dev/hook-of";
const RETRIES: u8 = 10;
const SECONDS_A_TRY: u8 = 60;
const SECONDS_KEPT: u16 = 3600;
/// From here on an exit code stands for a signal, as at the end of a try's time, and that is tried again.
const FIRST_SIGNAL_CODE: u8 = 129;

/// `kind` is one word for the Job's name.
pub fn hook_job(
    store: &ReplicatedStore,
    hook: &Hook,
    kind: &str,
    arguments: &[String],
) -> Result<Job, SpecError> {
    let labels = json!({HOOK_LABEL: store.name_any()});
    // Kubernetes would expand `$(NAME)`.
    let arguments: Vec<String> = arguments.iter().map(|argument| argument.replace('$', "$$")).collect();
    let own = json!({
        "metadata": {"labels": labels},
        "spec": {
            "restartPolicy": "Never",
            "activeDeadlineSeconds": SECONDS_A_TRY,
            "terminationGracePeriodSeconds": 1,
            "securityContext": pod_security(),
            "containers": [{
                "name": "hook",
                "image": hook.image,
                "command": hook.command,
                "args": arguments,
                "securityContext": container_security(),
            }],
        },
    });
    let field = "failover.hooks";
    let final_codes: Vec<u8> = (2..FIRST_SIGNAL_CODE).collect();
    let job = json!({
        "metadata": {
            "generateName": format!("{}-{kind}-", store.name_any()),
            "labels": labels,
            "ownerReferences": metadata(store, String::new()).owner_references,
        },
        "spec": {
            "backoffLimit": RETRIES,
            "ttlSecondsAfterFinished": SECONDS_KEPT,
            "podFailurePolicy": {"rules": [
                {"action": "FailJob", "onExitCodes": {"containerName": "hook", "operator": "In", "values": final_codes}},
            ]},
            "template": merged(&own, hook.pod_template.as_ref(), field)?,
        },
    });
    serde_json::from_value(job).map_err(|cause| SpecError::Shape { field, cause })
}
