//! Tells the user of a decision: in the log, as an Event, and through a hook.

use std::time::Duration;

use k8s_openapi::api::core::v1::Event;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{ObjectMeta, Time};
use k8s_openapi::jiff::Timestamp;
use kube::api::PostParams;
use kube::{Resource, ResourceExt};
use tokio::time::Instant;
use tracing::Instrument;

use super::{Shared, hooks};
use crate::control::api::call;
use crate::decide::{View, Waiting};
use crate::status::Note;

/// A wait is worth an Event once it has lasted this long.
const LONG_WAIT: Duration = Duration::from_secs(5);

/// Has the leader announce each long wait once.
#[derive(Default)]
pub(super) struct Waits {
    current: Option<Waiting>,
    announce_at: Option<Instant>,
}

impl Waits {
    pub fn note(&mut self, shared: &Shared, view: &View, waiting: Option<&Waiting>) {
        if self.current.as_ref() != waiting {
            *self = Self { current: waiting.cloned(), announce_at: Some(Instant::now() + LONG_WAIT) };
        }
        if let Some(waiting) = waiting
            && view.leader
            && self.announce_at.take_if(|due| *due <= Instant::now()).is_some()
        {
            let is_warning = !view.record.is_starting();
            announce(shared, Note { is_warning, ..Note::of_waiting(&shared.identity, waiting) });
        }
    }
}

/// Returns at once.
pub(super) fn announce(shared: &Shared, note: Note) {
    hooks::notify(shared, &note);
    record(shared)(note);
}

/// What logs a note and writes its Event, from any task. An Event that cannot be written is lost.
pub(super) fn record(shared: &Shared) -> impl FnOnce(Note) + use<> {
    let (store, api, instance) =
        (shared.identity.clone(), shared.api(), shared.context.options.identity.clone());
    move |note| {
        tracing::info!(reason = note.reason, "{}", note.message);
        let now = Timestamp::now();
        // Names that grow with time keep the Events of one second in order.
        let name = format!("{}.{:x}", store.name_any(), now.as_nanosecond());
        let mut involved_object = store.object_ref(&());
        involved_object.resource_version = None;
        let event = Event {
            metadata: ObjectMeta { name: Some(name), ..ObjectMeta::default() },
            involved_object,
            type_: Some(if note.is_warning { "Warning" } else { "Normal" }.into()),
            reason: Some(note.reason.into()),
            message: Some(note.message),
            first_timestamp: Some(Time(now)),
            last_timestamp: Some(Time(now)),
            count: Some(1),
            reporting_component: Some("standfast".into()),
            reporting_instance: Some(instance),
            ..Event::default()
        };
        let write = async move {
            if let Err(error) = call(api.create(&PostParams::default(), &event)).await {
                error.log("write an Event");
            }
        };
        tokio::spawn(write.in_current_span());
    }
}
