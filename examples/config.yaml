# A cache with directives of its own. Without `maxmemory`, it takes 45% of the memory limit.
apiVersion: standfast.dev/v1alpha1
kind: ReplicatedStore
metadata:
  name: cache
spec:
  resources:
    limits: {memory: 1Gi}
  config:
    maxmemory-policy: allkeys-lru
    repl-backlog-size: 64mb
    io-threads: 2
