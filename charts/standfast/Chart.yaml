apiVersion: v2
name: standfast
description: An operator for replicated, Redis-compatible stores that lose no acknowledged write
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.31.0-0"
keywords: [redis, replication, failover, operator]
