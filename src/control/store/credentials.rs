//! The store's Secrets. They are read by name, so the operator needs no right to list any.

use std::time::Duration;

use k8s_openapi::ByteString;
use k8s_openapi::api::core::v1::Secret;
use k8s_openapi::jiff::Timestamp;
use kube::ResourceExt;
use kube::api::PostParams;
use standfast_wire::control::Login;
use standfast_wire::tls::{AUTHORITY, Trust};
use tokio::time::{sleep, timeout};

use super::{Shared, foreign, in_slot, publish};
use crate::api::ReplicatedStore;
use crate::control::api::{Error, call};
use crate::resources::{self, Logins, ROTATION_KEY, Rotation, TOKEN_KEY, USERS_KEY};

const RETRY: Duration = Duration::from_secs(2);
const REFRESH: Duration = Duration::from_secs(30);
/// Leaves room for the rest of a node's settings in one control message.
const MAX_USERS_BYTES: usize = 128 * 1024;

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
async fn renew_trust(shared: &Shared, store: &ReplicatedStore) -> Result<(), Error> {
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

/// Makes the Secrets that are missing, and reads what the nodes are to be told from all of them.
pub(super) async fn ensure(shared: &Shared, store: &ReplicatedStore) -> Result<Logins, Error> {
    let control = match read_own(shared, &store.control_secret_name()).await? {
        Some(secret) => secret,
        None => {
            let known = shared.token.borrow().clone();
            create(shared, &resources::control_secret(store, &known.map_or_else(random_text, Ok)?)).await?
        }
    };
    renew_trust(shared, store).await?;
    publish(&shared.token, Some(text_in(&control, TOKEN_KEY)?));

    let stored =
        value_in(&control, ROTATION_KEY).ok().and_then(|json| serde_json::from_slice::<Rotation>(json).ok());
    let rotation = stored.unwrap_or_default().next(
        &password(shared, store).await?,
        store.spec.overlap()?,
        Timestamp::now(),
    );
    put(shared, control, ROTATION_KEY, serde_json::json!(rotation).to_string().into()).await?;
    Ok(Logins {
        password_hashes: rotation.hashes(),
        users: users(shared, store).await?,
        source: source_login(shared, store).await?,
    })
}

async fn password(shared: &Shared, store: &ReplicatedStore) -> Result<Vec<u8>, Error> {
    let (name, key) = (store.auth_secret_name(), store.password_key());
    if store.spec.auth.secret_name.is_some() {
        return Ok(line_in(&read(shared, &name).await?, key)?.into());
    }
    let wanted =
        |password: &[u8]| resources::auth_secret(store, password, &shared.context.options.cluster_domain);
    let secret = match read_own(shared, &name).await? {
        Some(secret) => secret,
        None => create(shared, &wanted(random_text()?.as_bytes())).await?,
    };
    let password = line_in(&secret, key)?.to_vec();
    put(shared, secret, "uri", value_in(&wanted(&password), "uri")?.into()).await?;
    Ok(password)
}

async fn users(shared: &Shared, store: &ReplicatedStore) -> Result<String, Error> {
    let Some(name) = &store.spec.auth.users_secret_name else { return Ok(String::new()) };
    let users = text_in(&read(shared, name).await?, USERS_KEY)?;
    let too_long = || Error::BadSecret {
        name: name.clone(),
        cause: format!("{USERS_KEY} is over {MAX_USERS_BYTES} bytes"),
    };
    if users.len() > MAX_USERS_BYTES { Err(too_long()) } else { Ok(users) }
}

async fn source_login(shared: &Shared, store: &ReplicatedStore) -> Result<Option<Login>, Error> {
    let Some(name) = store.spec.replication.source.as_ref().and_then(|it| it.secret_name.as_ref()) else {
        return Ok(None);
    };
    let secret = read(shared, name).await?;
    let line = |key| line_in(&secret, key).map(|line| String::from_utf8_lossy(line).into_owned());
    Ok(Some(Login { user: line("username").unwrap_or_default(), password: line("password")? }))
}

/// One that is missing comes back empty.
async fn read(shared: &Shared, name: &str) -> Result<Secret, Error> {
    let mut secret = call(shared.api::<Secret>().get_opt(name)).await?.unwrap_or_default();
    secret.metadata.name = Some(name.into());
    Ok(secret)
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

/// Writes only a change, and only over the version that was read.
async fn put(shared: &Shared, mut secret: Secret, key: &str, value: Vec<u8>) -> Result<(), Error> {
    let value = ByteString(value);
    if secret.data.get_or_insert_default().insert(key.into(), value.clone()) != Some(value) {
        call(shared.api().replace(&secret.name_any(), &PostParams::default(), &secret)).await?;
    }
    Ok(())
}

fn text_in(secret: &Secret, key: &str) -> Result<String, Error> {
    Ok(String::from_utf8_lossy(value_in(secret, key)?).into())
}

fn line_in<'a>(secret: &'a Secret, key: &str) -> Result<&'a [u8], Error> {
    let line = resources::without_line_break(value_in(secret, key)?);
    if line.is_empty() { Err(Error::Secret { name: secret.name_any(), key: key.into() }) } else { Ok(line) }
}

fn value_in<'a>(secret: &'a Secret, key: &str) -> Result<&'a [u8], Error> {
    let value = secret.data.as_ref().and_then(|data| data.get(key)).filter(|value| !value.0.is_empty());
    value.map(|value| &value.0[..]).ok_or_else(|| Error::Secret { name: secret.name_any(), key: key.into() })
}

fn random_text() -> Result<String, Error> {
    let mut bytes = [0; 24];
    getrandom::fill(&mut bytes).map_err(Error::Random)?;
    Ok(resources::hex(&bytes))
}
