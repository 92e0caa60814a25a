//! The public names of a store's objects, labels and annotations.

use kube::ResourceExt;
use standfast_wire::control::{CLIENT_PORT, Endpoint};

use super::{MAX_REPLICAS, ReplicatedStore};
use crate::decide::Ordinal;

pub const STORE_LABEL: &str = "standfast.dev/store";
pub const ROLE_LABEL: &str = "standfast.dev/role";
pub const EPOCH_LABEL: &str = "standfast.dev/epoch";

/// Asks for a switchover. The value is `POD@EPOCH`.
pub const SWITCHOVER_ANNOTATION: &str = "standfast.dev/switchover";
/// Promotes a pod although writes may be lost. The value is `POD@EPOCH`.
pub const FORCE_ANNOTATION: &str = "standfast.dev/force-failover";

impl ReplicatedStore {
    pub fn pod_name(&self, ordinal: Ordinal) -> String {
        self.suffixed(&ordinal.to_string())
    }

    pub fn ordinal_of(&self, pod: &str) -> Option<Ordinal> {
        (0..MAX_REPLICAS).map(Ordinal).find(|&ordinal| self.pod_name(ordinal) == pod)
    }

    pub fn read_service_name(&self) -> String {
        self.suffixed("ro")
    }

    pub fn pods_service_name(&self) -> String {
        self.suffixed("pods")
    }

    pub fn sentinel_service_name(&self) -> String {
        self.suffixed("sentinel")
    }

    /// The name that the operator and the nodes look for in the store's certificate.
    pub fn tls_name(&self) -> String {
        format!("{}.{}.svc", self.name_any(), self.namespace().unwrap_or_default())
    }

    /// The Secret that holds the clients' password: the user's, or the one that the operator makes.
    pub fn auth_secret_name(&self) -> String {
        self.spec.auth.secret_name.clone().unwrap_or_else(|| self.suffixed("auth"))
    }

    pub fn password_key(&self) -> &str {
        if self.spec.auth.secret_name.is_some() { &self.spec.auth.key } else { "password" }
    }

    pub fn control_secret_name(&self) -> String {
        self.suffixed("control")
    }

    /// The image for a spec that names none. It is pinned, so that upgrading the operator restarts no pod.
    pub fn default_image<'a>(&'a self, operator_image: &'a str) -> &'a str {
        self.status.as_ref().and_then(|status| status.default_image.as_deref()).unwrap_or(operator_image)
    }

    /// The DNS name of one of the store's Services.
    pub fn service_host(&self, service: &str, cluster_domain: &str) -> String {
        format!("{service}.{}.svc.{cluster_domain}", self.namespace().unwrap_or_default())
    }

    pub fn pod_host(&self, pod: &str, cluster_domain: &str) -> String {
        format!("{pod}.{}", self.service_host(&self.pods_service_name(), cluster_domain))
    }

    /// Where clients inside the cluster reach a pod.
    pub fn pod_endpoint(&self, ordinal: Ordinal, cluster_domain: &str) -> Endpoint {
        Endpoint { host: self.pod_host(&self.pod_name(ordinal), cluster_domain), port: CLIENT_PORT }
    }

    fn suffixed(&self, suffix: &str) -> String {
        format!("{}-{suffix}", self.name_any())
    }
}
