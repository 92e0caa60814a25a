//! The Job that runs a user's hook, under the rules that Sentinel has for its scripts.

use k8s_openapi::api::batch::v1::Job;
use k8s_openapi::jiff::Timestamp;
use kube::ResourceExt;
use serde_json::json;
use standfast_wire::control::Endpoint;

use super::digest::sha256;
use super::metadata;
use super::pod_parts::{container_security, merged, pod_security};
use crate::api::{Hook, LastFailover, ReplicatedStore, SpecError};

/// Not the store's own label, by which Services would send clients to the hook's pod.
const HOOK_LABEL: &str = "standfast.dev/hook-of";
const RETRIES: u8 = 10;
const SECONDS_A_TRY: u8 = 60;
const SECONDS_KEPT: u16 = 3600;
/// From here on an exit code stands for a signal, as at the end of a try's time, and that is tried again.
const FIRST_SIGNAL_CODE: u8 = 129;
/// A Job's name becomes the value of a label on its pods.
const MAX_NAME: usize = 63;

/// Whether a Job that is missing for this failover was never made, rather than removed after its time. The
/// other half of that time allows for clocks that differ.
pub fn is_hook_due(failover: &LastFailover, now: Timestamp) -> bool {
    now.duration_since(failover.time.0).as_secs() < i64::from(SECONDS_KEPT / 2)
}

/// `None` if the store has no such hook. Each `occasion` has one name for its Job.
pub fn notify_job(
    store: &ReplicatedStore,
    occasion: &str,
    reason: &str,
    message: &str,
) -> Option<Result<Job, SpecError>> {
    let hook = store.spec.failover.hooks.as_ref()?.notify.as_ref()?;
    Some(job(store, hook, job_name(store, "notify", occasion), &[reason, message]))
}

/// As [`notify_job`].
pub fn reconfigure_job(
    store: &ReplicatedStore,
    occasion: &str,
    old: &Endpoint,
    new: &Endpoint,
) -> Option<Result<Job, SpecError>> {
    let hook = store.spec.failover.hooks.as_ref()?.reconfigure.as_ref()?;
    let (name, old_port, new_port) = (store.name_any(), old.port.to_string(), new.port.to_string());
    let arguments = [&name, "leader", "start", &old.host, &old_port, &new.host, &new_port];
    Some(job(store, hook, job_name(store, "reconfigure", occasion), &arguments))
}

/// The UID tells apart stores whose names are cut to the same, and a store from a deleted one of its name.
fn job_name(store: &ReplicatedStore, kind: &str, occasion: &str) -> String {
    let suffix = format!("-{kind}-{occasion}-{:.8}", sha256(store.uid().unwrap_or_default().as_bytes()));
    format!("{:.*}{suffix}", MAX_NAME - suffix.len(), store.name_any())
}

fn job(store: &ReplicatedStore, hook: &Hook, name: String, arguments: &[&str]) -> Result<Job, SpecError> {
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
            "name": name,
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
