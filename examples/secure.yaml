# A new store with TLS, more users and a NetworkPolicy. docs/security.md says what its two Secrets hold:
#   kubectl create secret generic cache-tls --from-file tls.crt --from-file tls.key --from-file ca.crt
#   kubectl create secret generic cache-users --from-file users.acl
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
