//! Starts the user's hooks, on tasks of their own.

use std::time::Duration;

use k8s_openapi::api::batch::v1::Job;
use kube::ResourceExt;
use kube::api::PostParams;
use standfast_wire::control::Endpoint;
use tracing::Instrument;

use super::Shared;
use super::events::record;
use crate::api::{Hook, Hooks};
use crate::control::api::{Error, call};
use crate::resources::hook_job;
use crate::status::Note;

const TRIES: u32 = 5;
const RETRY: Duration = Duration::from_secs(2);

pub(super) fn notify(shared: &Shared, note: &Note) {
    if note.is_warning || note.reason == "Promoted" {
        start(shared, |hooks| hooks.notify.as_ref(), "notify", &[note.reason.into(), note.message.clone()]);
    }
}

pub(super) fn reconfigure(shared: &Shared, old: &Endpoint, new: &Endpoint) {
    let head = [shared.identity.name_any(), "leader".into(), "failover".into()];
    let addresses = [old, new].into_iter().flat_map(|it| [it.host.clone(), it.port.to_string()]);
    let arguments: Vec<String> = head.into_iter().chain(addresses).collect();
    start(shared, |hooks| hooks.reconfigure.as_ref(), "reconfigure", &arguments);
}

fn start(shared: &Shared, which: fn(&Hooks) -> Option<&Hook>, kind: &'static str, arguments: &[String]) {
    let Some(store) = shared.cached_store() else { return };
    let Some(hook) = store.spec.failover.hooks.as_ref().and_then(which) else { return };
    let (job, api, record) = (hook_job(&store, hook, kind, arguments), shared.api::<Job>(), record(shared));
    let create = async move {
        let job = job?;
        let mut tries = 1..TRIES;
        loop {
            match call(api.create(&PostParams::default(), &job)).await {
                Err(error) if !error.needs_the_user() && tries.next().is_some() => {
                    tokio::time::sleep(RETRY).await
                }
                outcome => return outcome.map(drop),
            }
        }
    };
    let run = async move {
        let outcome: Result<(), Error> = create.await;
        if let Err(error) = outcome {
            record(Note { is_warning: true, ..Note::new("HookNotStarted", format!("{kind}: {error}")) });
        }
    };
    tokio::spawn(run.in_current_span());
}
