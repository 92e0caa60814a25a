# Redis and a Sentinel on each host, set up as on three machines: fixed addresses, and files that outlive a pod.
apiVersion: apps/v1
kind: DaemonSet
metadata: {name: redis}
spec:
  selector: {matchLabels: {app: redis}}
  template:
    metadata: {labels: {app: redis}}
    spec:
      hostNetwork: true
      containers:
        - name: redis
          image: localhost/redis:8.2
          command: [/redis-server, /data/redis.conf]
          volumeMounts: [{name: data, mountPath: /data}]
      volumes: [{name: data, hostPath: {path: FOLDER}}]
---
apiVersion: apps/v1
kind: DaemonSet
metadata: {name: sentinel}
spec:
  selector: {matchLabels: {app: sentinel}}
  template:
    metadata: {labels: {app: sentinel}}
    spec:
      hostNetwork: true
      containers:
        - name: sentinel
          image: localhost/redis:8.2
          command: [/redis-server, /data/sentinel.conf, --sentinel]
          volumeMounts: [{name: data, mountPath: /data}]
      volumes: [{name: data, hostPath: {path: FOLDER}}]
---
apiVersion: v1
kind: Service
metadata: {name: sentinel}
spec:
  selector: {app: sentinel}
  ports: [{port: 26379}]
