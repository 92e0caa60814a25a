# Each replica copies the one before it, except the last, which copies pod 1 and never leads.
apiVersion: standfast.dev/v1alpha1
kind: ReplicatedStore
metadata:
  name: cache
spec:
  replicas: 4
  replication:
    topology: Chain
  members:
    - {ordinal: 3, replicaOf: 1, priority: 0}
