//! Reads and writes Secrets. They are read by name, so the operator needs no right to list any.

use k8s_openapi::ByteString;
use k8s_openapi::api::core::v1::Secret;
use kube::ResourceExt;
use kube::api::PostParams;

use super::{Shared, foreign};
use crate::control::Error;
use crate::control::api::call;
use crate::resources;

/// One that is missing comes back empty.
pub(super) async fn read(shared: &Shared, name: &str) -> Result<Secret, Error> {
    let mut secret = call(shared.api::<Secret>().get_opt(name)).await?.unwrap_or_default();
    secret.metadata.name = Some(name.into());
    Ok(secret)
}

/// One with another owner may be left from a deleted store of the same name, and about to go.
pub(super) async fn read_own(shared: &Shared, name: &str) -> Result<Option<Secret>, Error> {
    match call(shared.api::<Secret>().get_opt(name)).await? {
        Some(secret) if !secret.owner_references().is_empty() && !shared.owns(&secret) => {
            Err(foreign(&secret))
        }
        secret => Ok(secret),
    }
}

pub(super) async fn create(shared: &Shared, secret: &Secret) -> Result<Secret, Error> {
    tracing::info!(name = secret.name_any(), "creating a Secret");
    call(shared.api().create(&PostParams::default(), secret)).await
}

/// Writes only a change, and only over the version that was read.
pub(super) async fn put(shared: &Shared, mut secret: Secret, key: &str, value: Vec<u8>) -> Result<(), Error> {
    let value = ByteString(value);
    if secret.data.get_or_insert_default().insert(key.into(), value.clone()) != Some(value) {
        call(shared.api().replace(&secret.name_any(), &PostParams::default(), &secret)).await?;
    }
    Ok(())
}

pub(super) fn text_in(secret: &Secret, key: &str) -> Result<String, Error> {
    Ok(String::from_utf8_lossy(value_in(secret, key)?).into())
}

pub(super) fn line_in<'a>(secret: &'a Secret, key: &str) -> Result<&'a [u8], Error> {
    let line = resources::without_line_break(value_in(secret, key)?);
    if line.is_empty() { Err(Error::Secret { name: secret.name_any(), key: key.into() }) } else { Ok(line) }
}

pub(super) fn value_in<'a>(secret: &'a Secret, key: &str) -> Result<&'a [u8], Error> {
    let value = secret.data.as_ref().and_then(|data| data.get(key)).filter(|value| !value.0.is_empty());
    value.map(|value| &value.0[..]).ok_or_else(|| Error::Secret { name: secret.name_any(), key: key.into() })
}
