# Generated from src/api by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: replicatedstores.standfast.dev
spec:
  group: standfast.dev
  names:
    kind: ReplicatedStore
    plural: replicatedstores
    shortNames:
    - rstore
    singular: replicatedstore
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.primary
      name: Primary
      type: string
    - jsonPath: .status.readyReplicas
      name: Ready
      type: integer
    - jsonPath: .spec.replicas
      name: Replicas
      type: integer
    - jsonPath: .spec.replication.mode
      name: Mode
      type: string
    - jsonPath: .status.epoch
      name: Epoch
      type: integer
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Status
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: A replicated, Redis-compatible store whose acknowledged writes survive failover.
        properties:
          spec:
            default:
              auth:
                key: password
                overlap: 1h
              failover:
                downAfter: 2s
                parallelSyncs: 1
                quorum: 1
                timeout: 30s
              replicas: 3
              replication:
                mode: Sync
                topology: Star
            description: One primary and its replicas. Every field is optional.
            properties:
              auth:
                default:
                  key: password
                  overlap: 1h
                description: >-
                  Passwords and users. Changes to their Secrets take effect within a minute,
                  without a restart.
                properties:
                  key:
                    default: password
                    description: The key in your Secret that holds the password.
                    minLength: 1
                    type: string
                  overlap:
                    default: 1h
                    description: How long the old password still serves after the Secret has changed.
                    maxLength: 16
                    pattern: ^([0-9]{1,5}(ms|s|m|h))+$
                    type: string
                  secretName:
                    description: >-
                      Your own Secret with the clients' password. Without it the operator makes
                      `NAME-auth`.
                    maxLength: 253
                    nullable: true
                    pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                    type: string
                  usersSecretName:
                    description: A Secret whose key `users.acl` defines more users, as a Redis ACL file does.
                    maxLength: 253
                    nullable: true
                    pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                    type: string
                type: object
              config:
                additionalProperties:
                  maxLength: 1024
                  x-kubernetes-preserve-unknown-fields: true
                description: >-
                  Directives of redis.conf, applied without a restart. Only `io-threads` and
                  `databases` replace the pods.
                maxProperties: 128
                type: object
              expose:
                description: Gives each pod an address outside the pod network, which it announces.
                nullable: true
                properties:
                  annotations:
                    additionalProperties:
                      type: string
                    description: For those Services, as a load balancer's provider may need.
                    type: object
                  type:
                    description: The type of each pod's Service, and of `NAME-sentinel`.
                    enum:
                    - NodePort
                    - LoadBalancer
                    type: string
                required:
                - type
                type: object
              failover:
                default:
                  downAfter: 2s
                  parallelSyncs: 1
                  quorum: 1
                  timeout: 30s
                description: When and how the primary is replaced.
                properties:
                  downAfter:
                    default: 2s
                    description: How long a node may be silent before it counts as down. At least `1s`.
                    maxLength: 16
                    pattern: ^([0-9]{1,5}(ms|s|m|h))+$
                    type: string
                    x-kubernetes-validations:
                    - message: must be at least 1s
                      rule: duration(self) >= duration('1s')
                  hooks:
                    description: Programs of yours to run when something happens.
                    nullable: true
                    properties:
                      notify:
                        description: "Runs for each warning and each promotion, with two arguments: the Event's reason and its message."
                        nullable: true
                        properties:
                          command:
                            description: What to run in it. Without it, the image's entry point.
                            items:
                              type: string
                            type: array
                          image:
                            description: The image to run.
                            minLength: 1
                            type: string
                          podTemplate:
                            description: A partial pod template, merged over the Job's. The container is `hook`.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                        required:
                        - image
                        type: object
                      reconfigure:
                        description: >-
                          Runs when the primary has moved, with the arguments `NAME leader start OLD_HOST
                          OLD_PORT NEW_HOST NEW_PORT`.
                        nullable: true
                        properties:
                          command:
                            description: What to run in it. Without it, the image's entry point.
                            items:
                              type: string
                            type: array
                          image:
                            description: The image to run.
                            minLength: 1
                            type: string
                          podTemplate:
                            description: A partial pod template, merged over the Job's. The container is `hook`.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                        required:
                        - image
                        type: object
                    type: object
                  parallelSyncs:
                    default: 1
                    description: How many new or restarted replicas may copy the primary's data at once.
                    maximum: 255.0
                    minimum: 1.0
                    type: integer
                  quorum:
                    default: 1
                    description: How many replicas must agree with the operator that the primary is down.
                    maximum: 255.0
                    minimum: 1.0
                    type: integer
                  timeout:
                    default: 30s
                    description: >-
                      How long the preferred pod may take to catch up before another is promoted, and
                      how long one full sync may hold up the next. At least `1s`.
                    maxLength: 16
                    pattern: ^([0-9]{1,5}(ms|s|m|h))+$
                    type: string
                    x-kubernetes-validations:
                    - message: must be at least 1s
                      rule: duration(self) >= duration('1s')
                type: object
              image:
                description: >-
                  The image that holds `standfast-node`. Without it a new store takes the
                  operator's own image, and keeps that when the operator is upgraded.
                minLength: 1
                nullable: true
                type: string
              members:
                description: Exceptions for single pods.
                items:
                  properties:
                    announce:
                      description: >-
                        The address that it announces, in place of its DNS name or the one from
                        `expose`.
                      nullable: true
                      properties:
                        host:
                          description: The name or address by which clients reach the pod.
                          maxLength: 253
                          pattern: ^[-._:a-zA-Z0-9]+$
                          type: string
                        port:
                          default: 6379
                          description: The port there.
                          maximum: 65535.0
                          minimum: 1.0
                          type: integer
                      required:
                      - host
                      type: object
                    ordinal:
                      description: The number at the end of the pod's name.
                      maximum: 14.0
                      minimum: 0.0
                      type: integer
                    priority:
                      default: 100
                      description: "As Redis's `replica-priority`: an election prefers the lowest, and never picks 0."
                      maximum: 1000000.0
                      minimum: 0.0
                      type: integer
                    replicaOf:
                      description: The pod that it copies while both are replicas. It must have a lower ordinal.
                      maximum: 255.0
                      minimum: 0.0
                      nullable: true
                      type: integer
                  required:
                  - ordinal
                  type: object
                maxItems: 15
                type: array
                x-kubernetes-list-map-keys:
                - ordinal
                x-kubernetes-list-type: map
              networkPolicy:
                description: Lets only the store's clients, its own pods and the operator connect.
                nullable: true
                properties:
                  clients:
                    description: >-
                      The peers that may connect as clients, as under a NetworkPolicy's `from`.
                      Without any, the pods of the store's namespace.
                    items:
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                    type: array
                type: object
              podTemplate:
                description: >-
                  A partial pod template, merged over the operator's. Containers, volumes and
                  variables merge by name; the node's container is `node`.
                type: object
                x-kubernetes-preserve-unknown-fields: true
              replicas:
                default: 3
                description: >-
                  The number of pods, the primary included. `kubectl scale` sets it. 0 needs
                  `storage`.
                maximum: 15.0
                minimum: 0.0
                type: integer
              replication:
                default:
                  mode: Sync
                  topology: Star
                description: When a write counts as done.
                properties:
                  acks:
                    description: >-
                      How many replicas must hold a write, and confirm the primary's lease. The
                      default is `replicas / 2`.
                    maximum: 255.0
                    minimum: 0.0
                    nullable: true
                    type: integer
                  minAcks:
                    description: >-
                      How far `acks` may drop while replicas are down. Below that the store stops.
                      The default is 1 in `Sync` mode with three pods or more, and otherwise 0.
                    maximum: 255.0
                    minimum: 0.0
                    nullable: true
                    type: integer
                  mode:
                    default: Sync
                    description: "`Sync` answers a write once `acks` replicas hold it. `Async` answers at once, and a failover may lose the last writes."
                    enum:
                    - Sync
                    - Async
                    type: string
                  source:
                    description: >-
                      A Redis or Valkey outside the store, which a new store copies. It takes no
                      writes until this is removed.
                    nullable: true
                    properties:
                      host:
                        description: Its name or address.
                        maxLength: 253
                        pattern: ^[-._:a-zA-Z0-9]+$
                        type: string
                      port:
                        default: 6379
                        description: Its port.
                        maximum: 65535.0
                        minimum: 1.0
                        type: integer
                      secretName:
                        description: A Secret with its `password`, and its `username` if it needs one.
                        maxLength: 253
                        nullable: true
                        pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                        type: string
                    required:
                    - host
                    type: object
                  topology:
                    default: Star
                    description: >-
                      In a `Star` each replica copies the primary. In a `Chain` each copies the one
                      before it, by ordinal.
                    enum:
                    - Star
                    - Chain
                    type: string
                type: object
              resources:
                description: The compute resources of the node's container.
                nullable: true
                properties:
                  limits:
                    additionalProperties:
                      maxLength: 64
                      pattern: ^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]+)?$
                      x-kubernetes-int-or-string: true
                    description: What the container may use at most.
                    type: object
                  requests:
                    additionalProperties:
                      maxLength: 64
                      pattern: ^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]+)?$
                      x-kubernetes-int-or-string: true
                    description: What the scheduler sets aside, as in a container.
                    type: object
                type: object
              storage:
                description: >-
                  A volume for each pod, with an append-only file. Without it the data is in
                  memory only. It cannot be added or removed later.
                nullable: true
                properties:
                  size:
                    description: >-
                      The size of each volume, such as `10Gi`. It can grow, if the StorageClass
                      allows that.
                    maxLength: 64
                    pattern: ^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]+)?$
                    x-kubernetes-int-or-string: true
                  storageClassName:
                    description: The volumes' StorageClass. Without it, the cluster's default.
                    maxLength: 253
                    nullable: true
                    type: string
                  whenDeleted:
                    default: Retain
                    description: What becomes of the volumes when the store is deleted.
                    enum:
                    - Retain
                    - Delete
                    type: string
                required:
                - size
                type: object
                x-kubernetes-validations:
                - fieldPath: .size
                  message: can only grow
                  rule: "!quantity(string(self.size)).isLessThan(quantity(string(oldSelf.size)))"
                - fieldPath: .storageClassName
                  message: cannot be changed once the store exists
                  rule: >-
                    has(self.storageClassName) == has(oldSelf.storageClassName) &&
                    (!has(self.storageClassName) || self.storageClassName == oldSelf.storageClassName)
              tls:
                description: Encrypts all traffic of the store. It cannot be added or removed later.
                nullable: true
                properties:
                  secretName:
                    description: >-
                      A Secret with `tls.crt`, `tls.key` and `ca.crt`. The certificate must name
                      `NAME.NAMESPACE.svc`.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                    type: string
                required:
                - secretName
                type: object
            type: object
            x-kubernetes-validations:
            - fieldPath: .replicas
              message: 0 would lose the data of a store without storage
              rule: self.replicas > 0 || has(self.storage)
            - fieldPath: .replication.acks
              message: must be less than spec.replicas, which counts the primary
              rule: >-
                self.replicas == 0 || !has(self.replication.acks) || self.replication.acks <
                self.replicas
            - fieldPath: .replication.minAcks
              message: must not exceed spec.replication.acks, which defaults to spec.replicas / 2
              rule: "self.replicas == 0 || !has(self.replication.minAcks) || self.replication.minAcks <= (has(self.replication.acks) ? self.replication.acks : self.replicas / 2)"
            - fieldPath: .failover.quorum
              message: must be less than spec.replicas, which counts the primary
              rule: >-
                self.replicas == 0 || self.failover.quorum == 1 || self.failover.quorum <
                self.replicas
            - fieldPath: .members
              message: at least one pod needs a priority other than 0
              rule: >-
                self.replicas == 0 || !has(self.members) || self.members.filter(m, m.priority
                == 0 && m.ordinal < self.replicas).size() < self.replicas
            - fieldPath: .members
              message: replicaOf must name a lower ordinal, so that there can be no cycle
              rule: "!has(self.members) || self.members.all(m, !has(m.replicaOf) || m.replicaOf < m.ordinal)"
            - fieldPath: .replication.source
              message: would replace the store's data, so it can be set only when the store is made
              rule: "!has(self.replication.source) || has(oldSelf.replication.source)"
            - fieldPath: .storage
              message: cannot be added or removed once the store exists
              rule: has(self.storage) == has(oldSelf.storage)
            - fieldPath: .tls
              message: cannot be added or removed once the store exists
              rule: has(self.tls) == has(oldSelf.tls)
          status:
            description: The store as the operator last saw it.
            nullable: true
            properties:
              conditions:
                description: "`Ready`: it takes writes, and every replica is in sync. `Degraded`: something is broken. `Progressing`: an election, an update or a change of size is under way."
                items:
                  description: >-
                    Condition contains details for one aspect of the current state of this API
                    Resource.
                  properties:
                    lastTransitionTime:
                      description: >-
                        lastTransitionTime is the last time the condition transitioned from one status
                        to another. This should be when the underlying condition changed.  If that is not
                        known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: >-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      type: string
                    observedGeneration:
                      description: >-
                        observedGeneration represents the .metadata.generation that the condition was
                        set based upon. For instance, if .metadata.generation is currently 12, but the
                        .status.conditions[x].observedGeneration is 9, the condition is out of date with
                        respect to the current state of the instance.
                      format: int64
                      type: integer
                    reason:
                      description: >-
                        reason contains a programmatic identifier indicating the reason for the
                        condition's last transition. Producers of specific condition types may define expected
                        values and meanings for this field, and whether the values are considered a
                        guaranteed API. The value should be a CamelCase string. This field may not be empty.
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              defaultImage:
                description: "The image that the pods run without `spec.image`: the operator's own when the store was made."
                nullable: true
                type: string
              electingSince:
                description: When the election that is under way began.
                format: date-time
                nullable: true
                type: string
              epoch:
                default: 0
                description: The number of elections so far.
                minimum: 0.0
                type: integer
              lastFailover:
                description: The last election that replaced a primary.
                nullable: true
                properties:
                  duration:
                    description: How long the election took. The time to notice the failure comes on top.
                    type: string
                  epoch:
                    default: 0
                    description: The epoch in which it was promoted.
                    minimum: 0.0
                    type: integer
                  from:
                    description: The former primary's pod.
                    type: string
                  reason:
                    description: Why, such as `PrimaryGone` or `Requested`.
                    type: string
                  time:
                    description: When the new primary was recorded.
                    format: date-time
                    type: string
                  to:
                    description: The pod that was promoted.
                    type: string
                required:
                - duration
                - from
                - reason
                - time
                - to
                type: object
              members:
                description: Each pod's place in the store. Offsets and lag are refreshed every few seconds.
                items:
                  properties:
                    announced:
                      description: "The address that it gives its primary and Sentinel clients: its DNS name, or a host and port outside."
                      type: string
                    lagBytes:
                      description: How much of the primary's log it lacks.
                      minimum: 0.0
                      nullable: true
                      type: integer
                    lagSeconds:
                      description: The age of the oldest write that it lacks.
                      minimum: 0.0
                      nullable: true
                      type: integer
                    link:
                      description: The state of its link to the upstream.
                      enum:
                      - Connecting
                      - FullSync
                      - CatchingUp
                      - InSync
                      - null
                      nullable: true
                      type: string
                    name:
                      description: The pod.
                      type: string
                    offset:
                      description: The replication offset after the last write that it holds.
                      minimum: 0.0
                      nullable: true
                      type: integer
                    problem:
                      description: What keeps it from doing its job.
                      nullable: true
                      type: string
                    role:
                      description: What the node says it is. `Sealed` is its state during an election.
                      enum:
                      - Primary
                      - Replica
                      - Sealed
                      - Unassigned
                      - Loading
                      - Unreachable
                      type: string
                    upstream:
                      description: The DNS name of the node that it copies.
                      nullable: true
                      type: string
                  required:
                  - announced
                  - name
                  - role
                  type: object
                type: array
              observedGeneration:
                description: The `metadata.generation` that this status answers.
                format: int64
                nullable: true
                type: integer
              primary:
                description: The primary's pod. Absent during an election.
                nullable: true
                type: string
              readyReplicas:
                default: 0
                description: The primary if it takes writes, and the replicas that are in sync.
                maximum: 255.0
                minimum: 0.0
                type: integer
              record:
                description: >-
                  The operator's record of the primary and its voters, on which failover relies.
                  Never edit it.
                type: object
                x-kubernetes-preserve-unknown-fields: true
              replicas:
                default: 0
                description: The pods that exist.
                maximum: 255.0
                minimum: 0.0
                type: integer
              selector:
                description: The label selector of the store's pods.
                type: string
              source:
                description: How far the primary has copied `spec.replication.source`.
                nullable: true
                properties:
                  lagBytes:
                    description: How much of its log the primary lacks.
                    minimum: 0.0
                    nullable: true
                    type: integer
                  link:
                    description: The state of the primary's link to it.
                    enum:
                    - Connecting
                    - FullSync
                    - CatchingUp
                    - InSync
                    type: string
                  problem:
                    description: Why the link is down.
                    nullable: true
                    type: string
                required:
                - link
                type: object
            type: object
        title: ReplicatedStore
        type: object
        x-kubernetes-validations:
        - message: >-
            metadata.name must start with a letter, have no dot, and be 52 characters at
            most
          rule: self.metadata.name.matches('^[a-z]([-a-z0-9]{0,50}[a-z0-9])?$')
    served: true
    storage: true
    subresources:
      scale:
        labelSelectorPath: .status.selector
        specReplicasPath: .spec.replicas
        statusReplicasPath: .status.replicas
      status: {}
