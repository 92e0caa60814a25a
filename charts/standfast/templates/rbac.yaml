{{- $name := include "standfast.name" . }}
{{- $kind := .Values.watchNamespace | empty | ternary "ClusterRole" "Role" }}
{{- $stores := printf "%s-%s-stores" $name .Release.Namespace }}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "standfast.metadata" . | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  name: {{ $stores }}
  {{- with .Values.watchNamespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "standfast.labels" . | nindent 4 }}
rules:
  - apiGroups: [standfast.dev]
    resources: [replicatedstores]
    verbs: [get, list, watch]
  # Some clusters ask for the second before an object may block its owner's deletion.
  - apiGroups: [standfast.dev]
    resources: [replicatedstores/status, replicatedstores/finalizers]
    verbs: [update]
  - apiGroups: [apps]
    resources: [statefulsets]
    verbs: [get, list, watch, create, patch]
  - apiGroups: [policy]
    resources: [poddisruptionbudgets]
    verbs: [get, list, watch, create, patch]
  - apiGroups: [""]
    resources: [services]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [networking.k8s.io]
    resources: [networkpolicies]
    verbs: [get, list, watch, create, patch, delete]
  # Patch grows a volume.
  - apiGroups: [""]
    resources: [persistentvolumeclaims]
    verbs: [list, watch, patch]
  # Hooks. Get finds one that another operator pod has started.
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [get, create]
  {{- if not .Values.watchNamespace }}
  # To see a cordon, and a host's outside address.
  - apiGroups: [""]
    resources: [nodes]
    verbs: [list, watch]
  {{- end }}
  # Patch sets the role labels; delete replaces a pod that is out of date.
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch, patch, delete]
  # Update notes a change of password in the store's own Secrets.
  - apiGroups: [""]
    resources: [secrets]
    verbs: [get, create, update]
  - apiGroups: [""]
    resources: [events]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  name: {{ $stores }}
  {{- with .Values.watchNamespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "standfast.labels" . | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ $stores }}}
subjects: {{- include "standfast.subjects" . | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- include "standfast.metadata" . | nindent 2 }}
rules:
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [{{ $name }}]
    verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {{- include "standfast.metadata" . | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}}
subjects: {{- include "standfast.subjects" . | nindent 2 }}
