{{- $name := include "standfast.name" . }}
{{- $namespace := quote .Release.Namespace }}
{{- $labels := merge (include "standfast.labels" . | fromYaml) (.Values.monitoring.labels | default dict) }}
{{- if .Values.monitoring.podMonitor }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: {name: {{ $name }}, namespace: {{ $namespace }}, labels: {{ toJson $labels }}}
spec:
  selector:
    matchLabels: {{- include "standfast.selector" . | nindent 6 }}
  podMetricsEndpoints: [{port: health}]
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: {name: {{ $name }}-nodes, namespace: {{ $namespace }}, labels: {{ toJson $labels }}}
spec:
  {{- with .Values.watchNamespace }}
  namespaceSelector: {matchNames: [{{ quote . }}]}
  {{- else }}
  namespaceSelector: {any: true}
  {{- end }}
  selector:
    matchLabels: {app.kubernetes.io/name: standfast-node}
  podMetricsEndpoints:
    - port: health
      relabelings:
        - {sourceLabels: [__meta_kubernetes_pod_label_standfast_dev_store], targetLabel: store}
{{- end }}
{{- if .Values.monitoring.alerts }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {name: {{ $name }}, namespace: {{ $namespace }}, labels: {{ toJson $labels }}}
spec: {{- .Files.Get "files/alerts.yaml" | nindent 2 }}
{{- end }}
{{- if .Values.monitoring.dashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}-dashboard
  namespace: {{ $namespace }}
  labels: {{ merge (dict "grafana_dashboard" "1") $labels | toJson }}
data:
  standfast.json: {{ .Files.Get "files/dashboard.json" | quote }}
{{- end }}
