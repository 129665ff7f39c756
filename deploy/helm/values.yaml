# true: decide, log and export, but write nothing; the Role then holds no right to write.
# false: take control of the pools.
dryRun: true

# Run one farm for each ScaledPool object, in place of the one farm of `settings`. Those are then
# every pool's defaults, and settings.operator limits what a pool may ask for: see docs/operator.md.
# In dry-run the operator still writes its Lease, the status of each pool and Events.
operator:
  enabled: false
  # Helm leaves the CRD out by itself if another release owns it. Argo CD cannot tell.
  installCRD: true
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
  pullPolicy: IfNotPresent
imagePullSecrets: []

# A second replica stands by, and takes over from a dead leader in about half a minute.
replicaCount: 1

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

serviceAccountAnnotations: {}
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
