{{- $name := include "poolwright.name" . }}
{{- $settings := include "poolwright.settings" . | fromYaml }}
{{- $scales := eq $settings.actuator.kind "kubernetes" }}
{{- $namespace := $settings.actuator.namespace | default .Release.Namespace }}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "poolwright.metadata" . | nindent 2 }}
  {{- with .Values.serviceAccountAnnotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- if or $scales (not .Values.dryRun) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: {{ $name }}
  namespace: {{ $namespace | quote }}
  labels:
    {{- include "poolwright.labels" . | nindent 4 }}
# Kubernetes cannot limit `create` or `list` by name.
rules:
  {{- if $scales }}
  {{- range list $settings.actuator.premium $settings.actuator.basic }}
  {{- $pool := include "poolwright.pool" . | fromYaml }}
  - apiGroups: [{{ $pool.group | quote }}]
    resources: [{{ $pool.plural }}]
    resourceNames: [{{ $pool.name | quote }}]
    verbs: [get]
  - apiGroups: [{{ $pool.group | quote }}]
    resources: [{{ $pool.plural }}/scale]
    resourceNames: [{{ $pool.name | quote }}]
    verbs: [get{{ if not $.Values.dryRun }}, patch{{ end }}]
  {{- end }}
  - apiGroups: [autoscaling]
    resources: [horizontalpodautoscalers]
    verbs: [list]
  {{- if not .Values.dryRun }}
  - apiGroups: [""]
    resources: [events]
    verbs: [create]
  {{- end }}
  {{- end }}
  {{- if not .Values.dryRun }}
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [{{ $settings.leader.lease | quote }}]
    verbs: [get, update]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  {{- end }}
  {{- with dig "state" "config_map" "" $settings }}
  - apiGroups: [""]
    resources: [configmaps]
    resourceNames: [{{ . | quote }}]
    verbs: [get{{ if not $.Values.dryRun }}, update{{ end }}]
  {{- if not $.Values.dryRun }}
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [create]
  {{- end }}
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: {{ $name }}
  namespace: {{ $namespace | quote }}
  labels:
    {{- include "poolwright.labels" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: {{ $name }}
subjects:
  - kind: ServiceAccount
    name: {{ $name }}
    namespace: {{ .Release.Namespace | quote }}
{{- end }}
