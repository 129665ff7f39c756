{{- include "poolwright.addMissingValues" . }}
{{- if and .Values.rbac.create .Values.operator.enabled }}
{{- $settings := include "poolwright.settings" . | fromYaml }}
{{- $home := .Release.Namespace }}
{{- $watched := $settings.operator.namespaces | default (list $home) | uniq }}
{{- $pools := include "poolwright.operator.rules" . }}
{{- $lease := include "poolwright.rules.kept" (dict "group" "coordination.k8s.io" "resource" "leases" "name" $settings.leader.lease) }}
{{- include "poolwright.grant" (dict "chart" . "namespace" $home "rules" (has $home $watched | ternary (print $pools $lease) $lease)) }}
{{- range without $watched $home }}
{{- include "poolwright.grant" (dict "chart" $ "namespace" . "rules" $pools) }}
{{- end }}

{{- $name := include "poolwright.roleName" (dict "chart" . "namespace" "*") }}
{{- $access := .Values.rbac.aggregate }}
{{- if eq $access "auto" }}
{{- $access = .Values.operator.installCRD | ternary "read" "none" }}
{{- end }}
{{- if ne $access "none" }}
{{- include "poolwright.operator.aggregate" (dict "chart" . "name" (print $name ":read") "into" (list "view" "edit" "admin") "verbs" "[get, list, watch]") }}
{{- end }}
{{- if eq $access "write" }}
{{- include "poolwright.operator.aggregate" (dict "chart" . "name" (print $name ":write") "into" (list "edit" "admin") "verbs" "[create, update, patch, delete, deletecollection]") }}
{{- end }}
{{- end }}
