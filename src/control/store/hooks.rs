//! Starts the user's hooks, on tasks of their own.

use std::time::Duration;

use k8s_openapi::api::batch::v1::Job;
use k8s_openapi::jiff::Timestamp;
use kube::api::PostParams;
use kube::{Api, ResourceExt};
use standfast_wire::control::Endpoint;
use tracing::Instrument;

use super::Shared;
use super::events::record;
use crate::api::{ReplicatedStore, SpecError};
use crate::control::Error;
use crate::control::api::call;
use crate::decide::Ordinal;
use crate::resources::{is_hook_due, notify_job, reconfigure_job};
use crate::status::Note;

const TRIES: u32 = 5;
const RETRY: Duration = Duration::from_secs(2);

/// Runs the hooks for each failover that the status shows, whichever operator carried it out. One that dies
/// just after its decision so leaves no hook out, and the epoch in the Jobs' names lets none run twice.
#[derive(Default)]
pub(super) struct FailoverHooks {
    seen_epoch: u64,
}

impl FailoverHooks {
    pub fn follow(
        &mut self,
        shared: &Shared,
        store: &ReplicatedStore,
        announced: impl Fn(Ordinal) -> Endpoint,
    ) {
        let Some(failover) = store.status.as_ref().and_then(|it| it.last_failover.as_ref()) else { return };
        let is_new = std::mem::replace(&mut self.seen_epoch, failover.epoch) != failover.epoch;
        if !is_new || !is_hook_due(failover, Timestamp::now()) {
            return;
        }
        let (occasion, note) = (failover.epoch.to_string(), Note::of_failover(failover));
        start(shared, "notify", notify_job(store, &occasion, note.reason, &note.message));
        if let Some((from, to)) = store.ordinal_of(&failover.from).zip(store.ordinal_of(&failover.to))
            && from != to
        {
            start(shared, "reconfigure", reconfigure_job(store, &occasion, &announced(from), &announced(to)));
        }
    }
}

pub(super) fn notify(shared: &Shared, note: &Note) {
    if let Some(store) = shared.cached_store().filter(|_| note.is_warning || note.reason == "Promoted") {
        let occasion = format!("{:x}", Timestamp::now().as_nanosecond());
        start(shared, "notify", notify_job(&store, &occasion, note.reason, &note.message));
    }
}

fn start(shared: &Shared, kind: &'static str, job: Option<Result<Job, SpecError>>) {
    let Some(job) = job else { return };
    let (api, record) = (shared.api(), record(shared));
    let run = async move {
        if let Err(error) = async { persist(&api, &job?).await }.await {
            record(Note { is_warning: true, ..Note::new("HookNotStarted", format!("{kind}: {error}")) });
        }
    };
    tokio::spawn(run.in_current_span());
}

async fn persist(api: &Api<Job>, job: &Job) -> Result<(), Error> {
    let mut tries = 1..TRIES;
    loop {
        match create_if_missing(api, job).await {
            Err(Error::Refused(status)) if status.is_already_exists() => return Ok(()),
            Err(error) if !error.needs_the_user() && tries.next().is_some() => {
                tokio::time::sleep(RETRY).await
            }
            outcome => return outcome,
        }
    }
}

async fn create_if_missing(api: &Api<Job>, job: &Job) -> Result<(), Error> {
    if call(api.get_opt(&job.name_any())).await?.is_none() {
        call(api.create(&PostParams::default(), job)).await?;
    }
    Ok(())
}
