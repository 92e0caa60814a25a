//! Calls to kubectl.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use k8s_openapi::api::core::v1::Secret;
use kube::ResourceExt;
use standfast_wire::tls::AUTHORITY;

use super::{POLL, Result, status_of};
use crate::api::{ReplicatedStore, ReplicatedStoreStatus};
use crate::resources::without_line_break;

const STORES: &str = "replicatedstores.standfast.dev";

#[derive(clap::Args)]
pub struct Kubectl {
    /// The store's namespace.
    #[arg(long, short, global = true)]
    namespace: Option<String>,
    /// The kubeconfig context.
    #[arg(long, global = true)]
    context: Option<String>,
    /// The kubeconfig file.
    #[arg(long, global = true)]
    kubeconfig: Option<String>,
    /// How many seconds to wait for a change to take effect.
    #[arg(long, global = true, default_value_t = 120)]
    timeout: u32,
}

impl Kubectl {
    pub fn command(&self) -> Command {
        let flags =
            [("namespace", &self.namespace), ("context", &self.context), ("kubeconfig", &self.kubeconfig)];
        let mut command = Command::new("kubectl");
        command.args(flags.iter().filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?))));
        command.stdin(Stdio::null());
        command
    }

    fn run(&self, arguments: &[&str]) -> Result<Vec<u8>> {
        let output = self
            .command()
            .args(arguments)
            .output()
            .map_err(|error| format!("cannot run kubectl: {error}"))?;
        let cause = || String::from_utf8_lossy(&output.stderr).trim().trim_start_matches("error: ").into();
        if output.status.success() { Ok(output.stdout) } else { Err(cause()) }
    }

    pub fn store(&self, name: &str) -> Result<ReplicatedStore> {
        Ok(serde_json::from_slice(&self.run(&["get", "-ojson", &format!("{STORES}/{name}")])?)?)
    }

    pub fn annotate(&self, store: &ReplicatedStore, key: &str, value: &str) -> Result<()> {
        let (object, annotation) = (format!("{STORES}/{}", store.name_any()), format!("{key}={value}"));
        self.run(&["annotate", "--overwrite", &object, &annotation]).map(drop)
    }

    pub fn secret(&self, name: &str, key: &str) -> Result<String> {
        let secret: Secret =
            serde_json::from_slice(&self.run(&["get", "-ojson", &format!("secret/{name}")])?)?;
        let value = secret
            .data
            .unwrap_or_default()
            .remove(key)
            .ok_or(format!("the Secret {name} has no key {key}"))?;
        Ok(str::from_utf8(without_line_break(&value.0))?.into())
    }

    /// The certificate that the store's own is checked against, if it speaks TLS.
    pub fn authority(&self, store: &ReplicatedStore) -> Result<Option<String>> {
        store.spec.tls.as_ref().map(|tls| self.secret(&tls.secret_name, AUTHORITY)).transpose()
    }

    /// The first status for which `is_done` holds.
    pub async fn await_status(
        &self,
        store: &ReplicatedStore,
        is_done: impl Fn(&ReplicatedStoreStatus) -> bool,
    ) -> Result<ReplicatedStoreStatus> {
        let deadline = Instant::now() + Duration::from_secs(self.timeout.into());
        loop {
            let status = status_of(&self.store(&store.name_any())?);
            if is_done(&status) {
                return Ok(status);
            } else if Instant::now() > deadline {
                return Err(
                    format!("not done after {} s; see `kubectl standfast status`", self.timeout).into()
                );
            }
            tokio::time::sleep(POLL).await;
        }
    }
}
