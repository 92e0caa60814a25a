# For a cluster with the Prometheus operator:
#   helm upgrade standfast charts/standfast --reuse-values --values examples/chart/monitoring.yaml
monitoring:
  podMonitor: true
  alerts: true
  dashboard: true
