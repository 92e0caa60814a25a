# A new store that copies an outside Redis. Remove `source` to cut over. docs/moving.md has the steps.
apiVersion: standfast.dev/v1alpha1
kind: ReplicatedStore
metadata:
  name: cache
spec:
  replication:
    source:
      host: redis.example.com
      port: 6379
      # Leave it out if there is no password. Else:
      #   kubectl create secret generic old-redis --from-literal password=...
      secretName: old-redis
