{{- /* A release or a namespace may be called 123 or no, so names are quoted wherever they stand alone. */ -}}
{{- define "standfast.name" -}}
{{- contains "standfast" .Release.Name | ternary .Release.Name (printf "%s-standfast" .Release.Name) -}}
{{- end }}

{{- define "standfast.image" -}}
{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
{{- end }}

{{- define "standfast.selector" -}}
app.kubernetes.io/name: standfast
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "standfast.labels" -}}
{{ include "standfast.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" | trunc 63 | trimAll "-_." }}
{{- end }}

{{- define "standfast.metadata" -}}
name: {{ include "standfast.name" . }}
namespace: {{ .Release.Namespace | quote }}
labels: {{- include "standfast.labels" . | nindent 2 }}
{{- end }}

{{- define "standfast.subjects" -}}
- kind: ServiceAccount
  name: {{ include "standfast.name" . }}
  namespace: {{ .Release.Namespace | quote }}
{{- end }}
