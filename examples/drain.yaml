# Every store has a disruption budget and is spread over hosts and zones. This one also gives a pod that is evicted
# longer to hand over and to save:
#   kubectl drain HOST --ignore-daemonsets --delete-emptydir-data
apiVersion: standfast.dev/v1alpha1
kind: ReplicatedStore
metadata:
  name: cache
spec:
  replicas: 3
  podTemplate:
    spec:
      terminationGracePeriodSeconds: 120
