# Runs your programs on warnings, and when the primary has moved.
# They run as user 65532 on a read-only file system, unless a hook's podTemplate says otherwise.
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
