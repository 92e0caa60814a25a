//! The token and the authority with which links reach the nodes. Every operator pod needs them.

use std::time::Duration;

use kube::ResourceExt;
use standfast_wire::tls::{AUTHORITY, Trust};
use tokio::time::{sleep, timeout};

use super::secrets::{read, read_own, text_in, value_in};
use super::{Shared, in_slot, publish};
use crate::api::ReplicatedStore;
use crate::control::Error;
use crate::resources::TOKEN_KEY;

const RETRY: Duration = Duration::from_secs(2);
const REFRESH: Duration = Duration::from_secs(30);

/// Keeps what a link to a node needs current. If a Secret vanishes, what the nodes know stays.
pub(super) async fn run(shared: &Shared) {
    let mut changes = shared.changes();
    loop {
        if let Err(error) = in_slot(&shared.context.token_slots, || refresh(shared)).await {
            error.log("read the store's Secrets");
        }
        if shared.token.borrow().is_some() {
            sleep(REFRESH).await;
        } else {
            // The Secret is made just before objects that are watched.
            let _ = timeout(RETRY, changes.changed()).await;
        }
    }
}

async fn refresh(shared: &Shared) -> Result<(), Error> {
    renew_trust(shared, &shared.cached_store().unwrap_or(shared.identity.clone())).await?;
    if let Some(control) = read_own(shared, &shared.identity.control_secret_name()).await? {
        publish(&shared.token, Some(text_in(&control, TOKEN_KEY)?));
    }
    Ok(())
}

/// It comes before the token, without which no link is opened.
pub(super) async fn renew_trust(shared: &Shared, store: &ReplicatedStore) -> Result<(), Error> {
    let Some(tls) = &store.spec.tls else { return Ok(()) };
    let secret = read(shared, &tls.secret_name).await?;
    let trust = match shared.trust.borrow().as_ref() {
        Some(trust) => trust.renewed(value_in(&secret, AUTHORITY)?),
        None => Trust::new(value_in(&secret, AUTHORITY)?, &store.tls_name()),
    };
    shared
        .trust
        .send_replace(Some(trust.map_err(|cause| Error::BadSecret { name: secret.name_any(), cause })?));
    Ok(())
}
