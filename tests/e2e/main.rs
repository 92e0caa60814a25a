//! Standfast on a real Kubernetes, driven by kubectl, helm and redis-cli. `make cluster-test` runs these.

mod chart;
mod failover;
mod operator;
mod outages;
mod partitions;
mod store;
mod support;
mod switchover;
