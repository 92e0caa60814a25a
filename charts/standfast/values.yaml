image:
  # The operator's image, which new stores also run unless they name another.
  repository: localhost/standfast
  # The default is the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# Either pod can carry out a failover, so with two, losing the host of one delays nothing.
replicas: 2

# Manage only this namespace, with a Role instead of a ClusterRole. Empty means all namespaces.
watchNamespace: ""

crds:
  # Install the CRD, and upgrade it with the chart. One that was installed another way is left alone.
  # Uninstalling the chart never removes it, since that would delete every store.
  install: true

monitoring:
  # These two need the Prometheus Operator's CRDs.
  podMonitor: false
  alerts: false
  # A ConfigMap for Grafana's dashboard sidecar.
  dashboard: false
  # Added to all three, for Prometheus's selectors.
  labels: {}

clusterDomain: cluster.local
logLevel: info

resources:
  requests: {cpu: 50m, memory: 64Mi}
  limits: {memory: 512Mi}

podAnnotations: {}
podLabels: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
# Replaces the default, which keeps the pods on different hosts where it can.
affinity: {}
