apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "standfast.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {{- include "standfast.selector" . | nindent 6 }}
