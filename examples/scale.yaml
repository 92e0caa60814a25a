# A store that was made with volumes can go down to no pods and come back with its data:
#   kubectl scale rstore cache --replicas 0
#   kubectl scale rstore cache --replicas 5
apiVersion: standfast.dev/v1alpha1
kind: ReplicatedStore
metadata:
  name: cache
spec:
  replicas: 3
  storage: {size: 1Gi}
