//! Tells the user of a decision: in the log, as an Event, and through a hook.

use k8s_openapi::api::core::v1::Event;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{ObjectMeta, Time};
use k8s_openapi::jiff::Timestamp;
use kube::api::PostParams;
use kube::{Resource, ResourceExt};
use tracing::Instrument;

use super::{Shared, hooks};
use crate::control::api::call;
use crate::status::Note;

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
