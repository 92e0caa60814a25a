//! Standfast on a real Kubernetes, driven by kubectl, helm and redis-cli. `make cluster-test` runs these.

mod support;

/// Tests that disturb hosts, the operator or the API server. They run one at a time.
mod alone {
    mod chart;
    mod hosts;
    mod operator_away;
    mod two_operators;
}

/// Tests that disturb only their own store.
mod together {
    mod failover;
    mod operator;
    mod partitions;
    mod settings;
    mod store;
    mod switchover;
}
