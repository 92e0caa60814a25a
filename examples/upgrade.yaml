# Name an image of yours, and apply this over basic.yaml.
# The replicas are replaced in turn, and after a switchover the former primary.
apiVersion: standfast.dev/v1alpha1
kind: ReplicatedStore
metadata:
  name: cache
spec:
  replicas: 3
  image: registry.example.com/standfast:0.2.0
  resources:
    requests: {cpu: 10m}
  podTemplate:
    metadata:
      labels: {team: shop}
