# TLS, more users and a NetworkPolicy. docs/security.md says what the two Secrets hold.
apiVersion: standfast.dev/v1alpha1
kind: ReplicatedStore
metadata:
  name: cache
spec:
  tls:
    secretName: cache-tls
  auth:
    usersSecretName: cache-users
  networkPolicy:
    clients:
      - podSelector:
          matchLabels: {app: shop}
