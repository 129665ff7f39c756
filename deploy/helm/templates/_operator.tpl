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
- apiGroups: [autoscaling]
  resources: [horizontalpodautoscalers]
  verbs: [list]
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
- apiGroups: [poolwright.io]
  resources: [scaledpoolstates]
  verbs: [get, create, update]
{{- if .Values.operator.migrateState }}
- apiGroups: [""]
  resources: [configmaps]
  verbs: [get]
{{- end }}
{{- end }}
{{- include "poolwright.rules.pods" . }}
{{- end }}

{{/* Adds verbs on ScaledPools to Kubernetes' own roles. Takes chart, name, into and verbs. */}}
{{- define "poolwright.operator.aggregate" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ .name | quote }}
  labels:
    {{- include "poolwright.labels" .chart | nindent 4 }}
    {{- range .into }}
    rbac.authorization.k8s.io/aggregate-to-{{ . }}: "true"
    {{- end }}
rules:
  - apiGroups: [poolwright.io]
    resources: [scaledpools]
    verbs: {{ .verbs }}
{{- end }}

{{/* The CRDs of this chart, as a list in JSON. */}}
{{- define "poolwright.operator.crds" -}}
{{- $crds := list -}}
{{- range .Files.Get "files/crd.yaml" | splitList "\n---\n" -}}
  {{- $crds = append $crds (fromYaml .) -}}
{{- end -}}
{{- toJson $crds -}}
{{- end }}

{{/*
The number of fields in a CRD, each of which has a description. Releases only add fields, so the
CRD with more of them is the newer.
*/}}
{{- define "poolwright.operator.fieldCount" -}}
{{- regexFindAll `"description":` (toJson .spec) -1 | len -}}
{{- end }}

{{/* Not empty if this release owns the installed CRD. Takes chart and installed. */}}
{{- define "poolwright.operator.owns" -}}
{{- $marks := dig "metadata" "annotations" dict .installed -}}
{{- $owner := list (get $marks "meta.helm.sh/release-namespace") (get $marks "meta.helm.sh/release-name") -}}
{{- if deepEqual $owner (list .chart.Release.Namespace .chart.Release.Name) }}true{{ end -}}
{{- end }}
