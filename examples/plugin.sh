#!/bin/bash
# A tour of kubectl standfast that loses nothing: plugin.sh STORE [-n NAMESPACE]
set -euo pipefail
backup=$(mktemp)
trap 'rm -f "$backup"' EXIT

kubectl standfast status "$@"
kubectl standfast cli "$@" -- ping
kubectl standfast backup "$@" "$backup"
kubectl standfast switchover "$@"
kubectl standfast status "$@"
