//! Standfast on a real Kubernetes, driven by kubectl, helm and redis-cli. `make cluster-test` runs these.

mod ipv6;
mod support;

/// Tests that disturb hosts, the operator or the API server. They run one at a time.
mod alone {
    mod chart;
    mod drain;
    mod hosts;
    mod operator_away;
    mod two_operators;
}

/// Tests that disturb only their own store.
mod together {
    mod changes;
    mod failover;
    mod hooks;
    mod monitoring;
    mod operator;
    mod partitions;
    mod plugin;
    mod reach;
    mod security;
    mod settings;
    mod store;
    mod switchover;
    mod topology;
}
