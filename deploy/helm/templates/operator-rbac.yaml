{{- if .Values.operator.enabled }}
{{- $settings := include "poolwright.settings" . | fromYaml }}
{{- $home := .Release.Namespace }}
{{- $watched := $settings.operator.namespaces | default (list $home) | uniq }}
{{- $pools := include "poolwright.operator.rules" . }}
{{- $lease := include "poolwright.rules.kept" (dict "group" "coordination.k8s.io" "resource" "leases" "name" $settings.leader.lease) }}
{{- include "poolwright.operator.grant" (dict "chart" . "namespace" $home "rules" (has $home $watched | ternary (print $pools $lease) $lease)) }}
{{- range without $watched $home }}
{{- include "poolwright.operator.grant" (dict "chart" $ "namespace" (trimPrefix "*" .) "rules" $pools) }}
{{- end }}
{{- end }}
