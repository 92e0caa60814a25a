//! A store named `cache`, in a namespace of its own that enforces Pod Security `restricted`.

mod client;
mod faults;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use serde_json::{Value, json};

use super::objects::{get_in, items};
use super::{Cluster, eventually, kubectl, run, try_run, try_run_with};

pub struct Store<'a> {
    pub namespace: String,
    /// For every redis-cli, such as those for TLS.
    pub client_flags: String,
    password: OnceLock<String>,
    has_rules: AtomicBool,
    _cluster: &'a Cluster,
}

impl<'a> Store<'a> {
    /// Only the namespace.
    pub fn planned(cluster: &'a Cluster) -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let namespace = format!("test-{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let labels = json!({"pod-security.kubernetes.io/enforce": "restricted"});
        let manifest = json!({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": namespace, "labels": labels}});
        try_run_with("kubectl create -f -", &manifest.to_string()).unwrap();
        let has_rules = AtomicBool::new(false);
        Self {
            namespace,
            client_flags: String::new(),
            password: OnceLock::new(),
            has_rules,
            _cluster: cluster,
        }
    }

    /// A store that is ready, and holds `greeting`.
    pub fn ready(cluster: &'a Cluster, spec: Value) -> Self {
        let store = Self::planned(cluster);
        store.apply("cache", spec).unwrap();
        store.await_ready();
        store.write("greeting", "hello");
        store
    }

    pub fn apply(&self, name: &str, spec: Value) -> Result<String, String> {
        let manifest = json!({
            "apiVersion": "standfast.dev/v1alpha1", "kind": "ReplicatedStore", "metadata": {"name": name}, "spec": spec,
        });
        try_run_with(&format!("kubectl -n {} apply -f -", self.namespace), &manifest.to_string())
    }

    #[track_caller]
    pub fn patch(&self, spec: Value) {
        let line =
            format!("kubectl -n {} patch rstore cache --type merge --patch-file /dev/stdin", self.namespace);
        try_run_with(&line, &json!({"spec": spec}).to_string()).unwrap();
    }

    /// Makes or changes a Secret, and has the operator look at it now rather than at its next round.
    #[track_caller]
    pub fn put_secret(&self, name: &str, entries: Value) {
        let secret =
            json!({"apiVersion": "v1", "kind": "Secret", "metadata": {"name": name}, "stringData": entries});
        let line = format!("kubectl -n {} apply --server-side --force-conflicts -f -", self.namespace);
        try_run_with(&line, &secret.to_string()).unwrap();
        self.kubectl("annotate rstore --all --overwrite touched=$(date +%s%N)");
    }

    /// Each pod's UID and the restarts of its node.
    pub fn lives(&self) -> String {
        let path = "{range .items[*]}{.metadata.uid} {.status.containerStatuses[0].restartCount} {end}";
        self.kubectl(&format!("get pods -l standfast.dev/store -o 'jsonpath={path}'"))
    }

    #[track_caller]
    pub fn kubectl(&self, arguments: &str) -> String {
        kubectl(&format!("-n {} {arguments}", self.namespace))
    }

    pub fn get(&self, what: &str) -> Value {
        get_in(&self.namespace, what)
    }

    pub fn status(&self) -> Value {
        self.get("rstore cache")["status"].take()
    }

    pub fn primary(&self) -> String {
        self.status()["primary"].as_str().expect("a primary").into()
    }

    pub fn replicas(&self) -> Vec<String> {
        let status = self.status();
        let names = status["members"].as_array().unwrap().iter().map(|member| &member["name"]);
        names.filter(|&name| *name != status["primary"]).map(|name| name.as_str().unwrap().into()).collect()
    }

    pub fn pod(&self, name: &str) -> Value {
        self.get(&format!("pod {name}"))
    }

    pub fn ip_of(&self, pod: &str) -> String {
        self.pod(pod)["status"]["podIP"].as_str().expect("an address").into()
    }

    pub fn host_of(&self, pod: &str) -> String {
        self.pod(pod)["spec"]["nodeName"].as_str().expect("a host").into()
    }

    pub fn role_label(&self, pod: &str) -> Value {
        self.pod(pod)["metadata"]["labels"]["standfast.dev/role"].take()
    }

    /// The pods to which a Service sends clients, in order.
    pub fn endpoints(&self, service: &str) -> Vec<String> {
        let slices =
            items(self.get(&format!("endpointslice ?labelSelector=kubernetes.io/service-name={service}")));
        let mut names: Vec<String> = slices
            .iter()
            .flat_map(|slice| slice["endpoints"].as_array().into_iter().flatten())
            .filter(|endpoint| endpoint["conditions"]["ready"] == true)
            .map(|endpoint| endpoint["targetRef"]["name"].as_str().unwrap().into())
            .collect();
        names.sort();
        names
    }

    pub fn events(&self, reason: &str) -> Vec<Value> {
        items(self.get(&format!("event ?fieldSelector=reason={reason}")))
    }

    /// Waits for a condition of the present spec to give this reason, and returns its message.
    #[track_caller]
    pub fn await_condition(&self, kind: &str, reason: &str) -> String {
        let mut message = None;
        eventually(&format!("{kind} gives the reason {reason}"), || {
            let store = self.get("rstore cache");
            let mut conditions = store["status"]["conditions"].as_array().into_iter().flatten();
            let found = conditions.find(|it| {
                it["type"] == kind
                    && it["reason"] == reason
                    && it["observedGeneration"] == store["metadata"]["generation"]
            });
            message = found.map(|it| it["message"].as_str().unwrap().to_owned());
            message.is_some()
        });
        message.unwrap()
    }

    #[track_caller]
    pub fn await_ready(&self) {
        self.await_condition("Ready", "Serving");
    }

    /// Waits for a primary other than `former` to be on record and in the Service, and returns it.
    #[track_caller]
    pub fn await_successor(&self, former: &str) -> String {
        let mut successor = String::new();
        eventually(&format!("{former} has a successor"), || {
            successor = self.status()["primary"].as_str().unwrap_or(former).into();
            successor != former && self.endpoints("cache") == [successor.as_str()]
        });
        successor
    }

    /// Waits until the store is whole, with `pod` as a replica that holds what the primary wrote last.
    #[track_caller]
    pub fn await_rejoined(&self, pod: &str) {
        self.write("rejoined", pod);
        eventually(&format!("{pod} has caught up"), || {
            self.pod(pod)["status"]["podIP"]
                .as_str()
                .is_some_and(|ip| self.redis(ip, "get rejoined").as_deref() == Ok(pod))
        });
        self.await_ready();
        assert_eq!(self.role_label(pod), "replica");
        assert_eq!(self.read("greeting"), "hello");
    }

    /// Sets the annotation `standfast.dev/KIND` to this pod and the present epoch.
    pub fn request(&self, kind: &str, pod: &str) {
        self.kubectl(&format!(
            "annotate rstore cache --overwrite standfast.dev/{kind}={pod}@{}",
            self.status()["epoch"]
        ));
    }

    pub fn secret(&self, name: &str, key: &str) -> String {
        run(&format!(
            "kubectl -n {} get secret {name} -o 'jsonpath={{.data.{key}}}' | base64 -d",
            self.namespace
        ))
    }

    pub fn service(&self, name: &str) -> String {
        format!("{name}.{}.svc.cluster.local", self.namespace)
    }
}

impl Drop for Store<'_> {
    fn drop(&mut self) {
        self.unblock();
        let kubectl = format!("kubectl --request-timeout 5s -n {}", self.namespace);
        if std::thread::panicking() {
            let report = try_run(&format!(
                "{kubectl} get pods -o wide --show-labels; {kubectl} get rstore -o yaml; {kubectl} events --for rstore/cache; \
                 {kubectl} logs -l standfast.dev/store --prefix --tail 25; \
                 {kubectl} -n default logs -l app.kubernetes.io/name=standfast --tail -1 | grep '\"{}\"' | tail -n 40",
                self.namespace
            ));
            println!("{}", report.unwrap_or_else(|partial| partial));
        }
        // The cluster goes after the last test in any case.
        let _ = try_run(&format!("{kubectl} delete rstore --all --wait=false"));
    }
}
