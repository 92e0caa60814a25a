//! The cluster with the chart installed. Tests share it, unless they disturb more than their own store.

use std::sync::{Once, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use serde_json::Value;

use super::objects::items;
use super::shell::try_ctl;
use super::{ctl, eventually, get, kubectl, run, try_run};

pub(super) const HOSTS: [&str; 3] = ["host1", "host2", "host3"];
const OPERATORS: &str = "pod ?labelSelector=app.kubernetes.io/name=standfast";

static TURN: RwLock<()> = RwLock::new(());
static INSTALL: Once = Once::new();

pub struct Cluster {
    _shared: Option<RwLockReadGuard<'static, ()>>,
    exclusive: Option<RwLockWriteGuard<'static, ()>>,
}

impl Cluster {
    pub fn shared() -> Self {
        INSTALL.call_once(install);
        Self { _shared: Some(TURN.read().unwrap_or_else(PoisonError::into_inner)), exclusive: None }
    }

    /// For a test that touches hosts, the operator or the API server. All are put right afterwards.
    pub fn exclusive() -> Self {
        INSTALL.call_once(install);
        Self { _shared: None, exclusive: Some(TURN.write().unwrap_or_else(PoisonError::into_inner)) }
    }

    /// The image that the operator runs.
    pub fn image(&self) -> String {
        let operator = get("deployment standfast");
        operator["spec"]["template"]["spec"]["containers"][0]["image"].as_str().expect("an image").into()
    }

    /// Gives that image another tag on every host, and returns its new name.
    pub fn tag_image(&self, tag: &str) -> String {
        let (image, tagged) = (self.image(), format!("localhost/standfast:{tag}"));
        for host in HOSTS {
            ctl(&format!("on {host} ctr -n k8s.io images tag --force {image} {tagged}"));
        }
        tagged
    }

    pub fn stop_operator(&self) {
        assert!(self.exclusive.is_some());
        kubectl("scale deployment/standfast --replicas 0");
        eventually("the operator has stopped", || operator_pods().is_empty());
    }

    pub fn start_operator(&self) {
        kubectl("scale deployment/standfast --replicas 2");
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if self.exclusive.is_none() {
            return;
        }
        let mut outcomes = vec![try_ctl(&["signal", "apiserver", "CONT"], "")];
        outcomes.extend(HOSTS.map(|host| try_ctl(&["heal", host], "")));
        outcomes.push(try_run(&format!(
            "kubectl uncordon {} && helm upgrade standfast charts/standfast --reset-values --force-conflicts --wait",
            HOSTS.join(" ")
        )));
        if !std::thread::panicking() {
            outcomes.into_iter().for_each(|outcome| drop(outcome.unwrap()));
            await_operator();
        }
    }
}

pub fn operator_pods() -> Vec<Value> {
    items(get(OPERATORS))
}

/// The name of the operator pod that holds the Lease.
pub fn leader() -> Option<String> {
    get("lease standfast")["spec"]["holderIdentity"].as_str().map(String::from)
}

/// From a packaged chart and outside the checkout, so that a file missing from the package shows.
fn install() {
    kubectl("label namespace default --overwrite pod-security.kubernetes.io/enforce=restricted");
    run("helm status standfast || { folder=$(mktemp -d) && trap 'rm -r $folder' EXIT && \
         helm package charts/standfast --destination $folder && cd $folder && \
         helm install standfast standfast-*.tgz --wait --timeout 2m; }");
    await_operator();
}

fn await_operator() {
    eventually("two operator pods run, and one leads", || {
        let (pods, leader) = (operator_pods(), leader());
        pods.len() == 2
            && pods.iter().all(|pod| pod["status"]["containerStatuses"][0]["ready"] == true)
            && pods.iter().any(|pod| pod["metadata"]["name"].as_str() == leader.as_deref())
    });
}
