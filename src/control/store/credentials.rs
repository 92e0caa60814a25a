//! The store's Secrets. They are read by name, so the operator needs no right to list any.

use std::time::Duration;

use k8s_openapi::api::core::v1::Secret;
use kube::ResourceExt;
use kube::api::PostParams;
use tokio::time::{sleep, timeout};

use super::{Shared, foreign, publish};
use crate::api::ReplicatedStore;
use crate::control::api::{Error, call};
use crate::resources::{self, TOKEN_KEY};

const RETRY: Duration = Duration::from_secs(2);
const REFRESH: Duration = Duration::from_secs(30);

/// Keeps `shared.token` current. If the Secret vanishes, the token that the nodes know stays.
pub(super) async fn run(shared: &Shared) {
    let mut changes = shared.context.cache.subscribe(&shared.identity);
    let name = shared.identity.control_secret_name();
    loop {
        match read_own(shared, &name).await.and_then(|secret| secret.as_ref().map(token_in).transpose()) {
            Ok(Some(token)) => drop(publish(&shared.token, Some(token))),
            Ok(None) => {}
            Err(error) => error.log("read the control token"),
        }
        if shared.token.borrow().is_some() {
            sleep(REFRESH).await;
        } else {
            // The Secret is made just before objects that are watched.
            let _ = timeout(RETRY, changes.changed()).await;
        }
    }
}

/// Makes the Secrets that are missing, and returns the password's fingerprint.
pub(super) async fn ensure(shared: &Shared, store: &ReplicatedStore) -> Result<String, Error> {
    let control = match read_own(shared, &store.control_secret_name()).await? {
        Some(secret) => secret,
        None => {
            let known = shared.token.borrow().clone();
            create(shared, &resources::control_secret(store, &known.map_or_else(random_text, Ok)?)).await?
        }
    };
    let token = token_in(&control)?;
    publish(&shared.token, Some(token.clone()));

    let (name, key) = (store.auth_secret_name(), store.password_key());
    let auth = if store.spec.auth.is_some() {
        call(shared.api::<Secret>().get_opt(&name)).await?.unwrap_or_default()
    } else if let Some(secret) = read_own(shared, &name).await? {
        secret
    } else {
        let domain = &shared.context.options.cluster_domain;
        create(shared, &resources::auth_secret(store, &random_text()?, domain)).await?
    };
    Ok(resources::password_fingerprint(&token, value_in(&auth, &name, key)?))
}

/// One with another owner may be left from a deleted store of the same name, and about to go.
async fn read_own(shared: &Shared, name: &str) -> Result<Option<Secret>, Error> {
    match call(shared.api::<Secret>().get_opt(name)).await? {
        Some(secret) if !secret.owner_references().is_empty() && !shared.owns(&secret) => {
            Err(foreign(&secret))
        }
        secret => Ok(secret),
    }
}

async fn create(shared: &Shared, secret: &Secret) -> Result<Secret, Error> {
    tracing::info!(name = secret.name_any(), "creating a Secret");
    call(shared.api().create(&PostParams::default(), secret)).await
}

fn token_in(secret: &Secret) -> Result<String, Error> {
    Ok(String::from_utf8_lossy(value_in(secret, &secret.name_any(), TOKEN_KEY)?).into())
}

fn value_in<'a>(secret: &'a Secret, name: &str, key: &str) -> Result<&'a [u8], Error> {
    let value = secret.data.as_ref().and_then(|data| data.get(key)).filter(|value| !value.0.is_empty());
    value.map(|value| &value.0[..]).ok_or_else(|| Error::Secret { name: name.into(), key: key.into() })
}

fn random_text() -> Result<String, Error> {
    let mut bytes = [0; 24];
    getrandom::fill(&mut bytes).map_err(Error::Random)?;
    Ok(bytes.iter().map(|byte| format!("{byte:02x}")).collect())
}
