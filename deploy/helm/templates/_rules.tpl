{{/* The rules of the Role, by purpose. Kubernetes cannot limit `create` or `list` by name. */}}

{{/* The workloads that the settings name, and the field to set where it is not the scale. */}}
{{- define "poolwright.targets" -}}
{{- $settings := include "poolwright.settings" . | fromYaml -}}
{{- $given := pick $settings.actuator "premium" "basic" "target" "field" -}}
{{- $preset := $settings.preset | default dict -}}
{{- $implied := dict -}}
{{- if eq ($preset.name | default "") "arc" -}}
  {{- $set := required "settings.preset.scale_set: name the runner scale set" $preset.scale_set -}}
  {{- $implied = dict "target" (printf "autoscalingrunnersets.actions.github.com/%v" $set) -}}
  {{- if contains "actions.github.com/" (lower ($given.target | default $implied.target)) -}}
    {{- $_ := set $implied "field" "spec.minRunners" -}}
  {{- end -}}
{{- else if eq ($preset.name | default "") "jupyterhub" -}}
  {{- $implied = dict "target" "statefulset/user-placeholder" -}}
{{- end -}}
{{- $actuator := merge $given $implied -}}
field: {{ $actuator.field | default "" | quote }}
names:
{{- if include "poolwright.onePool" . }}
  - {{ required "settings.actuator.target: name the pool, such as deployment/workers" $actuator.target | quote }}
{{- else if $actuator.target }}
  {{- fail "settings.actuator.target is for a farm of one pool: add settings.pool, such as {when_full: wait}" }}
{{- else }}
  - {{ required "settings.actuator.premium: name the premium pool" $actuator.premium | quote }}
  - {{ required "settings.actuator.basic: name the basic pool" $actuator.basic | quote }}
{{- end }}
{{- end }}

{{/* The API group, resources and name in a text such as deployment/x or fleets.agones.dev/x. */}}
{{- define "poolwright.pool" -}}
{{- $type := splitn "." 2 (dir .) -}}
{{- $word := $type._0 -}}
{{- $builtIn := hasPrefix "replicationcontroller" $word | ternary "" "apps" -}}
group: {{ regexReplaceAll "^v[0-9]+((alpha|beta)[0-9]+)?\\." ($type._1 | default $builtIn) "" | quote }}
name: {{ base . | quote }}
resources:
{{- /* A Role knows only plurals, and a chart cannot ask the cluster for them. */}}
{{- if or (hasSuffix "s" $word) (and $type._1 (ne $type._1 "apps")) }}
  - {{ $word | quote }}
{{- end }}
{{- if regexMatch "(ss|x|ch|sh)$" $word }}
  - {{ $word }}es
{{- else if not (hasSuffix "s" $word) }}
  - {{ regexReplaceAll "([^aeiou])y$" $word "${1}ie" }}s
{{- end }}
{{- end }}

{{- define "poolwright.rules.pools" -}}
{{- $targets := include "poolwright.targets" . | fromYaml -}}
{{- $size := .Values.dryRun | ternary "[get]" "[get, patch]" -}}
{{- range $targets.names }}
{{- $pool := include "poolwright.pool" . | fromYaml }}
- apiGroups: [{{ $pool.group | quote }}]
  resources: {{ toJson $pool.resources }}
  resourceNames: [{{ $pool.name | quote }}]
  verbs: {{ empty $targets.field | ternary "[get]" $size }}
{{- if not $targets.field }}
- apiGroups: [{{ $pool.group | quote }}]
  resources: [{{ join "/scale, " $pool.resources }}/scale]
  resourceNames: [{{ $pool.name | quote }}]
  verbs: {{ $size }}
{{- end }}
{{- end }}
{{- if has $targets.field (list "" "spec.replicas") }}
- apiGroups: [autoscaling]
  resources: [horizontalpodautoscalers]
  verbs: [list]
{{- end }}
{{- include "poolwright.rules.pods" . }}
{{- if not .Values.dryRun }}
- apiGroups: [""]
  resources: [events]
  verbs: [create]
{{- end }}
{{- end }}

{{- define "poolwright.rules.pods" }}
{{- if .Values.protectBusyPods }}
- apiGroups: [""]
  resources: [pods]
  verbs: [list{{ if not .Values.dryRun }}, patch{{ end }}]
{{- end }}
{{- end }}

{{/* For one object that the daemon creates and keeps. Takes its group, resource and name. */}}
{{- define "poolwright.rules.kept" }}
- apiGroups: [{{ .group | quote }}]
  resources: [{{ .resource }}]
  resourceNames: [{{ .name | quote }}]
  verbs: [get, update]
- apiGroups: [{{ .group | quote }}]
  resources: [{{ .resource }}]
  verbs: [create]
{{- end }}

{{- define "poolwright.rules" -}}
{{- $settings := include "poolwright.settings" . | fromYaml -}}
{{- if eq ($settings.actuator.kind | default "") "kubernetes" }}
  {{- include "poolwright.rules.pools" . }}
{{- end }}
{{- if not .Values.dryRun }}
  {{- include "poolwright.rules.kept" (dict "group" "coordination.k8s.io" "resource" "leases" "name" $settings.leader.lease) }}
{{- end }}
{{- with dig "state" "config_map" "" $settings }}
  {{- include "poolwright.rules.kept" (dict "group" "" "resource" "configmaps" "name" .) }}
{{- end }}
{{- end }}
