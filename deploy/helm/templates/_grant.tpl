{{/* The helpers here take the chart and a namespace, which may be "*" for all. */}}

{{/* Operators of one name in two namespaces may both watch a third, so there the name says whose it is. */}}
{{- define "poolwright.roleName" -}}
{{- $home := .chart.Release.Namespace -}}
{{- if and .chart.Values.operator.enabled (ne .namespace $home) }}{{ $home }}:{{ end -}}
{{- include "poolwright.name" .chart -}}
{{- end }}

{{/*
Not empty if this is an upgrade and the namespace is gone or being deleted. A Role there would make
the upgrade fail half applied, and an upgrade is also the emergency stop.
*/}}
{{- define "poolwright.namespaceIsGone" -}}
{{- $home := .chart.Release.Namespace -}}
{{- if and .chart.Release.IsUpgrade (not (has .namespace (list $home "*"))) -}}
  {{- /* The Role comes first, since whoever upgrades may read that but perhaps no Namespace. */ -}}
  {{- if not (lookup "rbac.authorization.k8s.io/v1" "Role" .namespace (include "poolwright.roleName" .)) -}}
    {{- if ne (lookup "v1" "Namespace" "" .namespace | dig "status" "phase" "") "Active" -}}
      {{- /* Without a cluster every lookup is empty, that of the release's own namespace too. */ -}}
      {{- if lookup "v1" "Namespace" "" $home }}true{{ end -}}
    {{- end -}}
  {{- end -}}
{{- end -}}
{{- end }}

{{/* A Role and its binding, or for "*" a ClusterRole. It also takes the rules. */}}
{{- define "poolwright.grant" }}
{{- if and .rules (not (include "poolwright.namespaceIsGone" .)) }}
{{- $kind := eq .namespace "*" | ternary "ClusterRole" "Role" }}
{{- $name := include "poolwright.roleName" . }}
{{- $metadata := dict "name" $name "labels" (include "poolwright.labels" .chart | fromYaml) }}
{{- if eq $kind "Role" }}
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
    name: {{ include "poolwright.account" .chart }}
    namespace: {{ .chart.Release.Namespace | quote }}
{{- end }}
{{- end }}
