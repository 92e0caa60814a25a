{{- /* A template, because Helm never upgrades what is in a chart's crds/ folder. */ -}}
{{- if .Values.crds.install }}
{{- $crd := .Files.Get "files/replicatedstores.yaml" | fromYaml }}
{{- $live := lookup $crd.apiVersion $crd.kind "" $crd.metadata.name }}
{{- $owner := dig "metadata" "annotations" dict $live }}
{{- $sameName := eq (get $owner "meta.helm.sh/release-name") .Release.Name }}
{{- $sameNamespace := eq (get $owner "meta.helm.sh/release-namespace") .Release.Namespace }}
{{- if or (not $live) (and $sameName $sameNamespace) }}
{{- $_ := set $crd.metadata "annotations" (dict "helm.sh/resource-policy" "keep") }}
{{ toYaml $crd }}
{{- end }}
{{- end }}
