# Reachable from outside the cluster. Sentinel clients start at the Service cache-sentinel.
apiVersion: standfast.dev/v1alpha1
kind: ReplicatedStore
metadata:
  name: cache
spec:
  expose:
    type: NodePort
