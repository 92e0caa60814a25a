# Copies an outside Redis. Remove `source` to cut over.
apiVersion: standfast.dev/v1alpha1
kind: ReplicatedStore
metadata:
  name: cache
spec:
  replication:
    source:
      host: redis.example.com
      port: 6379
      # kubectl create secret generic old-redis --from-literal password=...
      secretName: old-redis
