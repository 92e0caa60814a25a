//! Leader election on a Lease. It saves duplicate work; safety never rests on it.

use std::time::Duration;

use k8s_openapi::api::coordination::v1::Lease;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{MicroTime, ObjectMeta};
use k8s_openapi::jiff::Timestamp;
use kube::api::PostParams;
use kube::{Api, Client};
use tokio::sync::watch;
use tokio::time::{Instant, sleep};

use super::api::call;
use super::{Error, Options};

const TERM: Duration = Duration::from_secs(10);
const ATTEMPT_EVERY: Duration = Duration::from_secs(2);
/// A leader that has not renewed for this long steps down.
const STEP_DOWN: Duration = Duration::from_secs(6);

pub(super) struct Candidate {
    api: Api<Lease>,
    name: String,
    identity: String,
    leading: watch::Sender<bool>,
    /// The Lease's version, and when it was first seen. Other hosts' clocks are never trusted.
    seen: (Option<String>, Instant),
}

impl Candidate {
    pub fn new(client: Client, options: &Options) -> (Self, watch::Receiver<bool>) {
        let (leading, receiver) = watch::channel(false);
        let (name, identity) = (options.lease.clone(), options.identity.clone());
        (
            Self {
                api: Api::default_namespaced(client),
                name,
                identity,
                leading,
                seen: (None, Instant::now()),
            },
            receiver,
        )
    }

    pub async fn campaign(&mut self) {
        let mut renewed = Instant::now();
        loop {
            let began = Instant::now();
            let was_leading = *self.leading.borrow();
            let leads = match self.claim().await {
                Ok(holds) => {
                    renewed = began;
                    holds
                }
                Err(error) => {
                    error.log("claim the lease");
                    was_leading && renewed.elapsed() < STEP_DOWN
                }
            };
            if leads != was_leading {
                tracing::info!(leads, "the leadership changed");
                self.leading.send_replace(leads);
            }
            sleep(ATTEMPT_EVERY).await;
        }
    }

    /// Frees the Lease, so that the other pod need not wait for it to run out.
    pub async fn resign(&mut self) {
        self.leading.send_replace(false);
        let release = async {
            if let Some(mut lease) = call(self.api.get_opt(&self.name)).await?
                && lease.spec.get_or_insert_default().holder_identity.take().as_ref() == Some(&self.identity)
            {
                call(self.api.replace(&self.name, &PostParams::default(), &lease)).await?;
            }
            Ok::<(), Error>(())
        };
        if let Err(error) = release.await {
            error.log("release the lease");
        }
    }

    /// Takes or renews the Lease, unless another pod holds it.
    async fn claim(&mut self) -> Result<bool, Error> {
        let mut lease = call(self.api.get_opt(&self.name)).await?.unwrap_or_else(|| Lease {
            metadata: ObjectMeta { name: Some(self.name.clone()), ..ObjectMeta::default() },
            spec: None,
        });
        if self.seen.0 != lease.metadata.resource_version {
            self.seen = (lease.metadata.resource_version.clone(), Instant::now());
        }
        let now = MicroTime(Timestamp::now());
        let spec = lease.spec.get_or_insert_default();
        if spec.holder_identity.as_ref() != Some(&self.identity) {
            if spec.holder_identity.is_some() && self.seen.1.elapsed() < TERM {
                return Ok(false);
            }
            spec.holder_identity = Some(self.identity.clone());
            spec.acquire_time = Some(now.clone());
            spec.lease_transitions = Some(spec.lease_transitions.map_or(0, |count| count.saturating_add(1)));
        }
        spec.renew_time = Some(now);
        spec.lease_duration_seconds = Some(TERM.as_secs() as i32);
        match lease.metadata.resource_version {
            Some(_) => call(self.api.replace(&self.name, &PostParams::default(), &lease)).await?,
            None => call(self.api.create(&PostParams::default(), &lease)).await?,
        };
        Ok(true)
    }
}
