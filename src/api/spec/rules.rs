//! The rules by which the API server refuses a bad spec.

use kube::core::Rule;

const BELOW_REPLICAS: &str = "must be less than spec.replicas, which counts the primary";

fn rule(path: &str, rule: &str, message: &str) -> Rule {
    Rule::new(rule).field_path(path).message(message)
}

pub fn of_spec() -> Vec<Rule> {
    // A store that is scaled to zero keeps the settings with which it will come back.
    let while_running =
        |path, text: &str, message| rule(path, &format!("self.replicas == 0 || {text}"), message);
    let fixed = |field: &str| {
        let text = format!("has(self.{field}) == has(oldSelf.{field})");
        rule(&format!(".{field}"), &text, "cannot be added or removed once the store exists")
    };
    vec![
        rule(
            ".replicas",
            "self.replicas > 0 || has(self.storage)",
            "0 would lose the data of a store without storage",
        ),
        while_running(
            ".replication.acks",
            "!has(self.replication.acks) || self.replication.acks < self.replicas",
            BELOW_REPLICAS,
        ),
        while_running(
            ".replication.minAcks",
            "!has(self.replication.minAcks) || self.replication.minAcks <= \
             (has(self.replication.acks) ? self.replication.acks : self.replicas / 2)",
            "must not exceed spec.replication.acks, which defaults to spec.replicas / 2",
        ),
        while_running(
            ".failover.quorum",
            "self.failover.quorum == 1 || self.failover.quorum < self.replicas",
            BELOW_REPLICAS,
        ),
        while_running(
            ".members",
            "!has(self.members) || \
             self.members.filter(m, m.priority == 0 && m.ordinal < self.replicas).size() < self.replicas",
            "at least one pod needs a priority other than 0",
        ),
        rule(
            ".members",
            "!has(self.members) || self.members.all(m, !has(m.replicaOf) || m.replicaOf < m.ordinal)",
            "replicaOf must name a lower ordinal, so that there can be no cycle",
        ),
        rule(
            ".replication.source",
            "!has(self.replication.source) || has(oldSelf.replication.source)",
            "would replace the store's data, so it can be set only when the store is made",
        ),
        fixed("storage"),
        fixed("tls"),
    ]
}

pub fn of_storage() -> Vec<Rule> {
    vec![
        rule(
            ".size",
            "!quantity(string(self.size)).isLessThan(quantity(string(oldSelf.size)))",
            "can only grow",
        ),
        rule(
            ".storageClassName",
            "has(self.storageClassName) == has(oldSelf.storageClassName) && \
             (!has(self.storageClassName) || self.storageClassName == oldSelf.storageClassName)",
            "cannot be changed once the store exists",
        ),
    ]
}

pub fn at_least_a_second() -> [Rule; 1] {
    [Rule::new("duration(self) >= duration('1s')").message("must be at least 1s")]
}
