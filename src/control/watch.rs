//! One watch that outlasts outages, throttling and expiry.

use std::time::Duration;

use futures::StreamExt;
use kube::core::Status;
use kube::runtime::watcher::{self, Event, watcher};
use kube::{Api, Client, Config};

use super::api::Watched;
use super::error::with_root_cause;

/// A watch whose connection died silently is noticed only after this long.
const WATCH_SECONDS: u32 = 25;
/// The same for a list, to which the API server gives a minute.
const LIST_LIMIT: Duration = Duration::from_secs(65);
/// Short and constant, because a failover needs current pods as soon as the API server is back.
const RETRY: Duration = Duration::from_secs(1);

/// A client for [`follow`]. The usual one backs off for minutes from a proxy that answers 503.
pub(super) fn client(config: &Config) -> kube::Result<Client> {
    let mut config = config.clone();
    (config.default_retry, config.read_timeout) = (false, Some(LIST_LIMIT));
    config.try_into()
}

/// Never returns. Each list begins with `Event::Init`, and replaces all that came before.
pub(super) async fn follow<K: Watched>(api: Api<K>, label: Option<&str>, mut handle: impl FnMut(Event<K>)) {
    let config = watcher::Config { label_selector: label.map(Into::into), ..Default::default() };
    let start = || watcher(api.clone(), config.clone().timeout(WATCH_SECONDS)).boxed();
    let mut events = start();
    while let Some(event) = events.next().await {
        match event {
            Ok(event) => handle(event),
            Err(error) => {
                log(&K::kind(&()), &error);
                if refusal(&error).is_some_and(needs_a_new_list) {
                    events = start();
                }
                tokio::time::sleep(pause(refusal(&error))).await;
            }
        }
    }
}

fn refusal(error: &watcher::Error) -> Option<&Status> {
    use watcher::Error::{InitialListFailed, WatchError, WatchFailed, WatchStartFailed};
    match error {
        WatchError(status)
        | InitialListFailed(kube::Error::Api(status))
        | WatchStartFailed(kube::Error::Api(status))
        | WatchFailed(kube::Error::Api(status)) => Some(status),
        _ => None,
    }
}

/// The version to resume from has expired, or is unknown to an etcd that was restored. The library lists
/// again only for an expiry in the midst of a stream, and would otherwise ask for that version for ever.
fn needs_a_new_list(status: &Status) -> bool {
    let mut causes = status.details.iter().flat_map(|details| &details.causes);
    status.code == 410 || causes.any(|cause| cause.reason == "ResourceVersionTooLarge")
}

fn pause(refusal: Option<&Status>) -> Duration {
    let asked = refusal.and_then(|status| status.details.as_ref()).map_or(0, |it| it.retry_after_seconds);
    RETRY.max(Duration::from_secs(asked.into()))
}

fn log(kind: &str, error: &watcher::Error) {
    match refusal(error).map(|status| status.code) {
        Some(404) => {
            tracing::error!("the ReplicatedStore CRD is not installed: run `kubectl apply -f crds/`")
        }
        Some(410) => tracing::debug!(kind, "a watch has expired"),
        _ => tracing::warn!(kind, error = with_root_cause(error), "cannot watch"),
    }
}

#[cfg(test)]
mod tests {
    use axum::http::{StatusCode, Uri};
    use k8s_openapi::api::core::v1::Node;
    use serde_json::{Value, json};
    use tokio::net::TcpListener;
    use tokio::sync::mpsc;

    use super::*;

    /// Returns once the second list has come from a server that turns down every watch.
    async fn await_second_list(refusal: Value) {
        let answer = async move |uri: Uri| match uri.query().is_some_and(|it| it.contains("watch=true")) {
            true => {
                (StatusCode::from_u16(refusal["code"].as_u64().unwrap() as u16).unwrap(), refusal.to_string())
            }
            false => (StatusCode::OK, json!({"metadata": {"resourceVersion": "7"}, "items": []}).to_string()),
        };
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let config = Config::new(format!("http://{}", listener.local_addr().unwrap()).parse().unwrap());
        tokio::spawn(axum::serve(listener, axum::Router::new().fallback(answer)).into_future());
        let (sender, mut events) = mpsc::unbounded_channel();
        tokio::spawn(follow(Api::<Node>::all(client(&config).unwrap()), None, move |it| _ = sender.send(it)));
        for _ in 0..2 {
            while !matches!(events.recv().await.unwrap(), Event::InitDone) {}
        }
    }

    #[tokio::test]
    async fn a_watch_that_cannot_resume_lists_again() {
        let expired = json!({"status": "Failure", "code": 410, "reason": "Expired"});
        let causes = json!([{"reason": "ResourceVersionTooLarge"}]);
        let unknown = json!({"status": "Failure", "code": 504, "details": {"causes": causes}});
        let both = futures::future::join(await_second_list(expired), await_second_list(unknown));
        tokio::time::timeout(standfast_test_harness::PATIENCE, both).await.unwrap();
    }

    #[test]
    fn a_throttled_watch_waits_as_long_as_it_is_asked_to() {
        let status =
            serde_json::from_value(json!({"code": 429, "details": {"retryAfterSeconds": 8}})).unwrap();
        assert_eq!([pause(Some(&status)), pause(None)], [Duration::from_secs(8), RETRY]);
        assert!(!needs_a_new_list(&status));
    }
}
