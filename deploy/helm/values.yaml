# true: decide, log and export, but resize nothing; the Role then holds no right to resize.
# false: take control of the pools.
dryRun: true

# Run one farm for each ScaledPool object, in place of the one farm of `settings`. Those are then
# every pool's defaults, and settings.operator limits what a pool may ask for: see docs/operator.md.
# In dry-run the operator still writes its Lease, the status of each pool and Events.
operator:
  enabled: false
  # Install the CRDs, unless another release owns them: see "The CRDs" in docs/operator.md.
  installCRD: true
  # Lets the operator read ConfigMaps where it watches, to take over the state that 1.1 saved there.
  # Turn it off once every pool has run in control, or if you never ran 1.1.
  migrateState: true
  # In place of `resources` below. Enough for 250 pools; a CPU limit would slow their backfills.
  resources:
    requests: {cpu: 250m, memory: 256Mi}
    limits: {memory: 1Gi}

# Lets Poolwright mark the busy pods of a Deployment before a shrink, so that idle ones go first.
# It needs a busy gauge with a `pod` label. It is off because a Role cannot name a workload's pods:
# it grants list and patch on every pod of the namespace.
protectBusyPods: false

# The image is not published: build it from the Dockerfile and push it where your nodes can pull.
image:
  repository: poolwright
  tag: ""  # the chart's appVersion
  digest: ""  # such as sha256:..., in place of the tag
  pullPolicy: IfNotPresent
imagePullSecrets: []

# A second replica stands by, and takes over from a dead leader in about half a minute.
replicaCount: 1

# The name of the objects, in place of RELEASE-poolwright. Set it before you install: it names the
# Lease and the saved state too.
fullnameOverride: ""
# On every object of the chart, and on the pods.
commonLabels: {}

serviceAccount:
  create: true
  name: ""  # that of the other objects
  annotations: {}
rbac:
  # With false, grant the rights that docs/deploying.md lists yourself.
  create: true
  # What Kubernetes' own view, edit and admin roles may do with ScaledPools: none, read or write.
  # With write, view still only reads. Granting any takes rights over the whole cluster, as
  # installing a CRD does, so auto means read with operator.installCRD, and none without.
  aggregate: auto

# One pod may be evicted at a time, unless you add minAvailable or maxUnavailable here.
podDisruptionBudget:
  enabled: false
# Admits traffic to port 9478 alone. Prometheus needs that port, and so does Agones with its preset.
networkPolicy:
  enabled: false
  from: []  # the peers that may connect; empty admits all
  # Empty sets no limit. Rules must allow DNS, the API server, the source and any webhook.
  egress: []

# The settings file; see docs/settings.md. A change restarts the pods.
# The chart adds server.listen and, outside dry-run, leader.lease and state.config_map.
settings:
  source:
    kind: prometheus
    url: http://prometheus-operated.monitoring.svc:9090
  actuator:
    kind: kubernetes
    # Name a custom resource by its plural, as RBAC does: fleets.agones.dev/NAME.
    # With a `pool` section or a preset these two are left out, and `target` names the one pool.
    premium: deployment/workers-premium
    basic: deployment/workers-basic

# Secrets belong here, not in `settings`, which is a ConfigMap. For a token that rotates, mount its
# Secret and set settings.source.bearer_token_file.
env: []
volumes: []
volumeMounts: []

# For one farm. The operator has operator.resources.
resources:
  requests: {cpu: 50m, memory: 128Mi}
  limits: {memory: 256Mi}

podSecurityContext:
  runAsNonRoot: true
  seccompProfile: {type: RuntimeDefault}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}

serviceAccountAnnotations: {}  # the same as serviceAccount.annotations
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""

# For the Prometheus Operator. `labels` must match its selectors, often {release: NAME}.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
# The alerts of docs/alerts.md, for the series that this release's ServiceMonitor gathers.
prometheusRule:
  enabled: false
  labels: {}
# A ConfigMap for Grafana's dashboard sidecar. With many farms, enable it in one release only.
dashboard:
  enabled: false
  labels: {grafana_dashboard: "1"}
