# Runs your programs on warnings, and when the primary has moved.
apiVersion: standfast.dev/v1alpha1
kind: ReplicatedStore
metadata:
  name: cache
spec:
  failover:
    hooks:
      notify:
        image: registry.example.com/tools:1
        command: [/usr/local/bin/page-someone]
      reconfigure:
        image: registry.example.com/tools:1
        command: [/usr/local/bin/update-proxy]
