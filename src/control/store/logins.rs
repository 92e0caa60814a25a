//! The passwords and users that the leader sends to the nodes.

use k8s_openapi::jiff::Timestamp;
use standfast_wire::control::Login;

use super::credentials::renew_trust;
use super::secrets::{create, line_in, put, read, read_own, text_in, value_in};
use super::{Shared, publish};
use crate::api::ReplicatedStore;
use crate::control::Error;
use crate::resources::{self, Logins, ROTATION_KEY, Rotation, TOKEN_KEY, USERS_KEY};

/// Leaves room for the rest of a node's settings in one control message.
const MAX_USERS_BYTES: usize = 128 * 1024;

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

fn random_text() -> Result<String, Error> {
    let mut bytes = [0; 24];
    getrandom::fill(&mut bytes).map_err(Error::Random)?;
    Ok(resources::hex(&bytes))
}
