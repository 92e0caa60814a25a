groups:
  - name: standfast
    rules:
      - alert: StandfastStoreDown
        expr: max by (namespace, store) (standfast_node_leased) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.store }} takes no writes. Its Ready condition says why."
      - alert: StandfastStoreDegraded
        expr: max by (store_namespace, store) (standfast_store_degraded) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.store_namespace }}/{{ $labels.store }} is degraded. Its Degraded condition says why."
      - alert: StandfastReplicaBehind
        expr: max by (store_namespace, store, member) (standfast_member_lag_seconds) > 30
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.store_namespace }}/{{ $labels.member }} is {{ $value }} s behind its primary."
      - alert: StandfastFrequentFailovers
        expr: max by (store_namespace, store) (delta(standfast_store_epoch[30m])) > 4
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.store_namespace }}/{{ $labels.store }} keeps electing. Its Events give the causes."
      - alert: StandfastWritesRefusedForMemory
        expr: >-
          standfast_node_memory_used_bytes / (standfast_node_memory_max_bytes > 0) > 0.98
          unless rate(standfast_node_evicted_keys_total[10m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.pod }} is at maxmemory and evicts nothing."
      - alert: StandfastOperatorDown
        expr: absent(standfast_operator_leader == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No operator pod leads. Stores serve on, but nothing may replace a primary that fails.
