# One primary and two replicas, in memory. A write is answered once a replica holds it too.
apiVersion: standfast.dev/v1alpha1
kind: ReplicatedStore
metadata:
  name: cache
spec:
  replicas: 3
