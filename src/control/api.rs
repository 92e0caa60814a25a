//! Calls to the API server, each with a deadline.

use std::fmt::Debug;
use std::time::Duration;

use k8s_openapi::NamespaceResourceScope;
use kube::Resource;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::error::Error;

/// The client retries within it, as late as a throttled call is told to.
pub(super) const DEADLINE: Duration = Duration::from_secs(4);

/// A kind that can be read.
pub(super) trait Watched:
    Resource<DynamicType = ()> + Clone + Debug + DeserializeOwned + Send + Sync + 'static
{
}

impl<K: Resource<DynamicType = ()> + Clone + Debug + DeserializeOwned + Send + Sync + 'static> Watched for K {}

/// A namespaced kind that can also be written.
pub(super) trait Object:
    Watched + Resource<Scope = NamespaceResourceScope> + Default + Serialize
{
}

impl<K: Watched + Resource<Scope = NamespaceResourceScope> + Default + Serialize> Object for K {}

pub(super) async fn call<T>(request: impl Future<Output = kube::Result<T>>) -> Result<T, Error> {
    Ok(tokio::time::timeout(DEADLINE, request).await.map_err(|_| Error::Deadline)??)
}
