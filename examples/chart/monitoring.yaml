# For a cluster with the Prometheus operator:
#   helm upgrade --install standfast charts/standfast --values examples/chart/monitoring.yaml
monitoring:
  podMonitor: true
  alerts: true
  dashboard: true
