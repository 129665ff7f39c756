{{/* The operator's settings. They hold all that it needs, the dry-run switch too. */}}
{{- define "poolwright.operator.settings" -}}
{{- $settings := omit (deepCopy .Values.settings) "state" -}}
{{- $actuator := omit $settings.actuator "premium" "basic" "target" "field" -}}
{{- $_ := set $settings "actuator" (set $actuator "namespace" .Release.Namespace) -}}
{{- $operator := $settings.operator | default dict -}}
{{- if hasKey $operator "dry_run" -}}
  {{- fail "settings.operator.dry_run: set dryRun instead, which also decides the Role's rights" -}}
{{- end -}}
{{- $_ := set $settings "operator" (set $operator "dry_run" .Values.dryRun) -}}
{{- $added := dict "server" (dict "listen" "0.0.0.0:9478") "leader" (dict "lease" (include "poolwright.name" .)) -}}
{{- merge $settings $added | toYaml -}}
{{- end }}

{{/* What the operator may do in each namespace that it watches. */}}
{{- define "poolwright.operator.rules" -}}
{{- $size := .Values.dryRun | ternary "[get]" "[get, patch]" -}}
{{- $usual := list "deployments.apps" "statefulsets.apps" "autoscalingrunnersets.actions.github.com:spec.minRunners" -}}
- apiGroups: [poolwright.io]
  resources: [scaledpools]
  verbs: [get, list, watch]
- apiGroups: [poolwright.io]
  resources: [scaledpools/status]
  verbs: [patch]
- apiGroups: [""]
  resources: [events]
  verbs: [create]
{{- range dig "targets" $usual (.Values.settings.operator | default dict) }}
{{- $type := splitn "." 2 (splitList ":" . | first) }}
- apiGroups: [{{ $type._1 | default "" | quote }}]
  resources: [{{ $type._0 | quote }}]
  verbs: {{ contains ":" . | ternary $size "[get]" }}
{{- if not (contains ":" .) }}
- apiGroups: [{{ $type._1 | default "" | quote }}]
  resources: [{{ $type._0 }}/scale]
  verbs: {{ $size }}
{{- end }}
{{- end }}
{{- if not .Values.dryRun }}
- apiGroups: [""]
  resources: [configmaps]
  verbs: [get, create, update]
{{- if .Values.protectBusyPods }}
- apiGroups: [""]
  resources: [pods]
  verbs: [list, patch]
{{- end }}
{{- end }}
{{- end }}

{{/* A Role and its binding, or with no namespace a ClusterRole. Takes chart, namespace and rules. */}}
{{- define "poolwright.operator.grant" }}
{{- $account := include "poolwright.name" .chart }}
{{- $home := .chart.Release.Namespace }}
{{- $kind := empty .namespace | ternary "ClusterRole" "Role" }}
{{- /* Releases of one name in two namespaces may both watch a third. */}}
{{- $name := eq .namespace $home | ternary $account (printf "%s:%s" $home $account) }}
{{- $metadata := dict "name" $name "labels" (include "poolwright.labels" .chart | fromYaml) }}
{{- if .namespace }}
{{- $_ := set $metadata "namespace" .namespace }}
{{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  {{- toYaml $metadata | nindent 2 }}
rules:
  {{- trim .rules | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  {{- toYaml $metadata | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $kind }}
  name: {{ $name | quote }}
subjects:
  - kind: ServiceAccount
    name: {{ $account }}
    namespace: {{ $home | quote }}
{{- end }}
