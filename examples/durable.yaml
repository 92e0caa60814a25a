# Five pods with volumes. A write is on three of them before it is answered, so any two may be lost.
apiVersion: standfast.dev/v1alpha1
kind: ReplicatedStore
metadata:
  name: ledger
spec:
  replicas: 5
  replication: {mode: Sync, acks: 2, minAcks: 2}
  failover: {downAfter: 3s, quorum: 2}
  members:
    - {ordinal: 4, priority: 0} # never the primary
  storage: {size: 10Gi}
  resources:
    requests: {cpu: 100m, memory: 256Mi}
  podTemplate:
    metadata:
      labels: {team: payments}
