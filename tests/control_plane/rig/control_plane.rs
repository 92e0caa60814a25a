//! etcd and an API server, with the CRD and with the rights that the chart gives the operator.

use std::fs::{File, write};
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::Command;

use kube::config::{KubeConfigOptions, Kubeconfig};
use kube::{Client, Config};
use serde_json::{Value, json};
use standfast_test_harness::Port;
use tempfile::TempDir;

use super::eventually;
use super::process::{Process, output, tool};

const OPERATOR: &str = "system:serviceaccount:default:standfast";

pub struct ControlPlane {
    /// It may do everything.
    pub client: Client,
    _processes: [Process; 2],
    _ports: [Port; 3],
    folder: TempDir,
}

/// The operator's requests, by the API server's audit log. Those that failed count too.
#[derive(Default)]
pub struct Calls {
    pub writes: usize,
    pub lease_renewals: usize,
    pub reads: usize,
}

impl ControlPlane {
    pub async fn start() -> Self {
        let (folder, ports) = (TempDir::new().unwrap(), [(); 3].map(|()| Port::reserve()));
        let path = |name: &str| folder.path().join(name);
        let [data, peers, api] = ports.each_ref().map(|port| port.number);
        write_credentials(&folder, api);
        let policy = json!({
            "apiVersion": "audit.k8s.io/v1",
            "kind": "Policy",
            "omitStages": ["RequestReceived", "ResponseStarted"],
            "rules": [{"level": "Metadata", "users": [OPERATOR]}],
        });
        write(path("audit.json"), policy.to_string()).unwrap();
        let start = |name: &str, flags: String| {
            let log = path(&format!("{name}.log"));
            // Collecting garbage less often leaves more of a small machine to the operator.
            Process::start(tool(name).args(flags.split(' ')).env("GOGC", "400").current_dir(&folder), &log)
        };
        let etcd = format!(
            "--data-dir etcd --unsafe-no-fsync --listen-peer-urls http://127.0.0.1:{peers} \
             --listen-client-urls http://127.0.0.1:{data} --advertise-client-urls http://127.0.0.1:{data}"
        );
        // No controller makes the ServiceAccount that admission would want for each pod.
        let server = format!(
            "--etcd-servers http://127.0.0.1:{data} --bind-address 127.0.0.1 --secure-port {api} \
             --advertise-address 127.0.0.1 --endpoint-reconciler-type none --service-cluster-ip-range 10.96.0.0/16 \
             --tls-cert-file api.crt --tls-private-key-file api.key --token-auth-file tokens.csv \
             --service-account-key-file api.key --service-account-signing-key-file api.key \
             --service-account-issuer https://kubernetes.default.svc --disable-admission-plugins ServiceAccount \
             --authorization-mode RBAC --audit-policy-file audit.json --audit-log-path audit.log \
             --audit-log-maxsize 10000"
        );
        let etcd = start("etcd", etcd);
        let processes = [start("kube-apiserver", server), etcd];
        let kubeconfig = Kubeconfig::read_from(path("admin.kubeconfig")).unwrap();
        let config = Config::from_custom_kubeconfig(kubeconfig, &KubeConfigOptions::default()).await.unwrap();
        let plane = Self { client: config.try_into().unwrap(), _processes: processes, _ports: ports, folder };
        plane.install().await;
        plane
    }

    async fn install(&self) {
        let answers = async |path: &str| {
            let request = axum::http::Request::get(path).body(Vec::new()).unwrap();
            self.client.request_text(request).await.is_ok()
        };
        eventually("the API server is ready", async || answers("/readyz").await).await;
        eventually("it has a namespace", async || answers("/api/v1/namespaces/default").await).await;
        let render = "template standfast charts/standfast -s templates/crd.yaml -s templates/rbac.yaml";
        write(self.path("chart.yaml"), output(tool("helm").args(render.split(' ')))).unwrap();
        let create = "create --kubeconfig admin.kubeconfig --cache-dir cache --validate=false -f chart.yaml";
        output(tool("kubectl").args(create.split(' ')).current_dir(&self.folder));
        let stores = "/apis/standfast.dev/v1alpha1/replicatedstores";
        eventually("it serves the CRD", async || answers(stores).await).await;
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub async fn calls_during(&self, period: impl Future<Output = ()>) -> Calls {
        let mut log = BufReader::new(File::open(self.path("audit.log")).unwrap());
        std::io::Seek::seek(&mut log, std::io::SeekFrom::End(0)).unwrap();
        period.await;
        let mut calls = Calls::default();
        // The first and the last line may be cut.
        for entry in log.lines().filter_map(|line| serde_json::from_str::<Value>(&line.ok()?).ok()) {
            *match (entry["verb"].as_str(), entry["objectRef"]["resource"].as_str()) {
                (Some("get" | "list" | "watch"), _) => &mut calls.reads,
                (_, Some("leases")) => &mut calls.lease_renewals,
                _ => &mut calls.writes,
            } += 1;
        }
        calls
    }
}

/// A certificate for the server, and a token and a kubeconfig for each of its two users.
fn write_credentials(folder: &TempDir, port: u16) {
    // rustls refuses a server whose certificate is an authority.
    let certify = "req -x509 -newkey rsa:2048 -nodes -days 1 -keyout api.key -out api.crt -subj /CN=kubernetes \
                   -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1";
    output(Command::new("openssl").args(certify.split(' ')).current_dir(folder));
    let users = [("admin", "admin", "system:masters"), ("operator", OPERATOR, "system:serviceaccounts")];
    let tokens = users.map(|(file, user, group)| {
        let token = format!("t{:x}{:x}", getrandom::u64().unwrap(), getrandom::u64().unwrap());
        let cluster =
            json!({"server": format!("https://127.0.0.1:{port}"), "certificate-authority": "api.crt"});
        let kubeconfig = json!({
            "apiVersion": "v1",
            "kind": "Config",
            "clusters": [{"name": "rig", "cluster": cluster}],
            "users": [{"name": "rig", "user": {"token": token}}],
            "contexts": [{"name": "rig", "context": {"cluster": "rig", "user": "rig"}}],
            "current-context": "rig",
        });
        write(folder.path().join(format!("{file}.kubeconfig")), kubeconfig.to_string()).unwrap();
        format!("{token},{user},{file},{group}\n")
    });
    write(folder.path().join("tokens.csv"), tokens.concat()).unwrap();
}
