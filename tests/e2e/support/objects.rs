//! Reading objects through the cluster's `kubectl proxy`, which is cheap enough to poll.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;

use serde_json::Value;

/// An object in the namespace `default`, or one that has no namespace.
pub fn get(what: &str) -> Value {
    get_in("default", what)
}

/// `what` is `KIND NAME`, or `KIND ?QUERY` for a list. Null if there is no such object.
pub(super) fn get_in(namespace: &str, what: &str) -> Value {
    let (kind, name) = what.split_once(' ').expect("a kind and a name");
    let namespaced = |group: &str, plural: &str| format!("{group}/namespaces/{namespace}/{plural}");
    let plural = format!("{kind}s");
    let collection = match kind {
        "crd" => "apis/apiextensions.k8s.io/v1/customresourcedefinitions".into(),
        "rstore" => namespaced("apis/standfast.dev/v1alpha1", "replicatedstores"),
        "pdb" => namespaced("apis/policy/v1", "poddisruptionbudgets"),
        "deployment" | "statefulset" => namespaced("apis/apps/v1", &plural),
        "job" => namespaced("apis/batch/v1", &plural),
        "networkpolicy" => namespaced("apis/networking.k8s.io/v1", "networkpolicies"),
        "lease" => namespaced("apis/coordination.k8s.io/v1", &plural),
        "endpointslice" => namespaced("apis/discovery.k8s.io/v1", &plural),
        _ => namespaced("api/v1", &plural),
    };
    let state = std::env::var("CLUSTER_STATE").unwrap_or_else(|_| "/var/tmp/standfast-cluster".into());
    let mut socket = UnixStream::connect(format!("{state}/api.sock")).expect("the cluster is up");
    write!(socket, "GET /{collection}/{name} HTTP/1.0\r\nHost: localhost\r\n\r\n").unwrap();
    let mut response = String::new();
    socket.read_to_string(&mut response).unwrap();
    match (response.split(' ').nth(1), response.split_once("\r\n\r\n")) {
        (Some("200"), Some((_, body))) => serde_json::from_str(body).unwrap(),
        (Some("404"), _) => Value::Null,
        _ => panic!("cannot get {what}: {response}"),
    }
}

pub(super) fn items(mut list: Value) -> Vec<Value> {
    serde_json::from_value(list["items"].take()).expect("a list")
}
