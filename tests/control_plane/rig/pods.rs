//! Stands in for the StatefulSet controller, the scheduler and the kubelet.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::atomic::{AtomicU16, Ordering};

use k8s_openapi::api::apps::v1::StatefulSet;
use k8s_openapi::api::core::v1::Pod;
use k8s_openapi::jiff::Timestamp;
use kube::api::{Patch, PatchParams, PostParams};
use kube::{Api, Client, Resource, ResourceExt};
use serde_json::{Value, json};

/// Every node has the same port, so each gets an address of its own, in a range for this process.
pub(super) fn next_address() -> IpAddr {
    static TAKEN: AtomicU16 = AtomicU16::new(1);
    let [high, low] = TAKEN.fetch_add(1, Ordering::Relaxed).to_be_bytes();
    Ipv4Addr::new(127, 1 + (std::process::id() % 250) as u8, high, low).into()
}

pub(super) async fn run(client: &Client, set: &StatefulSet, ordinal: usize, ip: IpAddr) {
    let (api, name) = (Api::default_namespaced(client.clone()), format!("{}-{ordinal}", set.name_any()));
    let spec = set.spec.as_ref().unwrap();
    let mut pod = json!(spec.template);
    for claim in spec.volume_claim_templates.iter().flatten().map(ResourceExt::name_any) {
        let volume =
            json!({"name": claim, "persistentVolumeClaim": {"claimName": format!("{claim}-{name}")}});
        pod["spec"]["volumes"].as_array_mut().unwrap().push(volume);
    }
    pod["metadata"]["name"] = json!(name);
    pod["metadata"]["ownerReferences"] = json!([set.controller_owner_ref(&())]);
    pod["metadata"]["labels"]["statefulset.kubernetes.io/pod-name"] = json!(name);
    pod["metadata"]["labels"]["apps.kubernetes.io/pod-index"] = json!(ordinal.to_string());
    // The longest that the controller makes.
    pod["metadata"]["labels"]["controller-revision-hash"] = json!(format!("{}-5d8f7c9b64", set.name_any()));
    pod["spec"]["hostname"] = json!(name);
    pod["spec"]["subdomain"] = json!(spec.service_name);
    pod["spec"]["nodeName"] = json!(format!("host{ordinal}"));
    api.create(&PostParams::default(), &serde_json::from_value::<Pod>(pod).unwrap()).await.unwrap();
    api.patch_status(&name, &PatchParams::default(), &Patch::Merge(running(ip))).await.unwrap();
}

/// With all that a kubelet writes, since the operator's memory depends on it.
fn running(ip: IpAddr) -> Value {
    let (now, digest) = (Timestamp::now().strftime("%FT%TZ").to_string(), "0123456789abcdef".repeat(4));
    let conditions = ["PodReadyToStartContainers", "Initialized", "Ready", "ContainersReady", "PodScheduled"]
        .map(|kind| json!({"type": kind, "status": "True", "lastTransitionTime": now}));
    json!({"status": {
        "phase": "Running",
        "conditions": conditions,
        "hostIP": "127.0.0.1",
        "hostIPs": [{"ip": "127.0.0.1"}],
        "podIP": ip,
        "podIPs": [{"ip": ip}],
        "startTime": now,
        "containerStatuses": [{
            "name": "node",
            "state": {"running": {"startedAt": now}},
            "ready": true,
            "started": true,
            "restartCount": 0,
            "image": "localhost/standfast:latest",
            "imageID": format!("sha256:{digest}"),
            "containerID": format!("containerd://{digest}"),
            "user": {"linux": {"uid": 65532, "gid": 65532, "supplementalGroups": [65532]}},
            "volumeMounts": [
                {"name": "data", "mountPath": "/data"},
                {"name": "secrets", "mountPath": "/etc/standfast", "readOnly": true, "recursiveReadOnly": "Disabled"},
            ],
        }],
    }})
}
