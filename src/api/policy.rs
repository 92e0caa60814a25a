//! From the resource to the plain values that decisions take.

use std::time::Duration;

use kube::ResourceExt;
use standfast_wire::control::{Commit, Endpoint, Epoch};

use super::{Mode, ReplicatedStore, ReplicatedStoreSpec, SpecError, Topology};
use crate::decide::{Ordinal, Policy, Record, Request};

impl ReplicatedStoreSpec {
    pub fn policy(&self) -> Result<Policy, SpecError> {
        let acks = self.replication.acks.unwrap_or(self.replicas / 2);
        let floor = u8::from(self.replication.mode == Mode::Sync && self.replicas >= 3);
        Ok(Policy {
            replicas: self.replicas,
            commit: match self.replication.mode {
                Mode::Sync => Commit::Sync,
                Mode::Async => Commit::Async,
            },
            acks: acks.into(),
            min_acks: self.replication.min_acks.unwrap_or(floor).min(acks).into(),
            quorum: self.failover.quorum.into(),
            down_after: duration("failover.downAfter", &self.failover.down_after)?,
            timeout: duration("failover.timeout", &self.failover.timeout)?,
            parallel_syncs: self.failover.parallel_syncs.into(),
            priorities: self
                .members
                .iter()
                .map(|member| (Ordinal(member.ordinal), member.priority))
                .collect(),
            persistent: self.storage.is_some(),
            is_chain: self.replication.topology == Topology::Chain,
            replica_of: self
                .members
                .iter()
                .filter_map(|it| Some((Ordinal(it.ordinal), Ordinal(it.replica_of?))))
                .collect(),
            source: self
                .replication
                .source
                .as_ref()
                .map(|it| Endpoint { host: it.host.clone(), port: it.port }),
        })
    }

    /// How long a replaced password still serves.
    pub fn overlap(&self) -> Result<Duration, SpecError> {
        duration("auth.overlap", &self.auth.overlap)
    }
}

impl ReplicatedStore {
    pub fn record(&self) -> Result<Record, SpecError> {
        match self.status.as_ref().and_then(|status| status.record.as_ref()) {
            Some(record) => serde::Deserialize::deserialize(record).map_err(SpecError::Record),
            None => Ok(Record::default()),
        }
    }

    /// The request that `annotation` makes, if it is set.
    pub fn request(&self, annotation: &'static str) -> Result<Option<Request>, SpecError> {
        let parse = |value: &str| {
            let (pod, epoch) = value.split_once('@')?;
            Some(Request { target: self.ordinal_of(pod)?, epoch: Epoch(epoch.parse().ok()?) })
        };
        let value = self.annotations().get(annotation);
        value
            .map(|value| parse(value).ok_or_else(|| SpecError::Request { annotation, value: value.clone() }))
            .transpose()
    }
}

fn duration(field: &'static str, value: &str) -> Result<Duration, SpecError> {
    let parsed = value.parse::<kube::core::Duration>();
    parsed.map(Duration::from).map_err(|_| SpecError::Duration { field, value: value.into() })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::api::SWITCHOVER_ANNOTATION;

    #[test]
    fn acks_default_by_size_and_mode() {
        for (spec, expected) in [
            (json!({"replicas": 1}), (0, 0)),
            (json!({"replicas": 2}), (1, 0)),
            (json!({}), (1, 1)),
            (json!({"replicas": 5}), (2, 1)),
            (json!({"replication": {"mode": "Async"}}), (1, 0)),
            (json!({"replication": {"acks": 0}}), (0, 0)),
        ] {
            let policy =
                serde_json::from_value::<ReplicatedStoreSpec>(spec.clone()).unwrap().policy().unwrap();
            assert_eq!((policy.acks, policy.min_acks), expected, "{spec}");
        }
    }

    #[test]
    fn a_request_names_a_pod_of_the_store_and_an_epoch() {
        let request = |value: &str| {
            let mut store = ReplicatedStore::new("cache", ReplicatedStoreSpec::default());
            store.annotations_mut().insert(SWITCHOVER_ANNOTATION.into(), value.into());
            store.request(SWITCHOVER_ANNOTATION)
        };
        assert_eq!(request("cache-2@7").unwrap(), Some(Request { target: Ordinal(2), epoch: Epoch(7) }));
        for bad in ["cache-2", "other-2@7", "cache-2@", "cache-99@7"] {
            assert!(request(bad).unwrap_err().to_string().contains("POD@EPOCH"));
        }
    }
}
