{{- define "poolwright.name" -}}
{{- $name := contains "poolwright" .Release.Name | ternary .Release.Name (printf "%s-poolwright" .Release.Name) -}}
{{- .Values.fullnameOverride | default $name | replace "." "-" | trunc 63 | trimSuffix "-" -}}
{{- end }}

{{- define "poolwright.account" -}}
{{- .Values.serviceAccount.name | default (include "poolwright.name" .) | quote -}}
{{- end }}

{{- define "poolwright.selector" -}}
app.kubernetes.io/name: poolwright
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* The chart's own labels win over commonLabels, since its selectors and Helm rely on them. */}}
{{- define "poolwright.labels" -}}
{{- $own := dict "app.kubernetes.io/version" .Chart.AppVersion "app.kubernetes.io/managed-by" .Release.Service -}}
{{- merge (include "poolwright.selector" . | fromYaml) $own .Values.commonLabels | toYaml -}}
{{- end }}

{{/* The name, namespace and labels of most objects. */}}
{{- define "poolwright.metadata" -}}
name: {{ include "poolwright.name" . }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "poolwright.labels" . | nindent 2 }}
{{- end }}

{{/* The same, with more labels. Takes the chart and those labels. */}}
{{- define "poolwright.metadataWith" -}}
{{- mergeOverwrite (include "poolwright.metadata" .chart | fromYaml) (dict "labels" (.labels | default dict)) | toYaml -}}
{{- end }}

{{/* Not empty where the settings are those of a farm of one pool. */}}
{{- define "poolwright.onePool" -}}
{{- if or (kindIs "map" .Values.settings.pool) .Values.settings.preset }}true{{ end -}}
{{- end }}

{{/* The user's settings, with those that the chart adds and without defaults that do not apply. */}}
{{- define "poolwright.settings" -}}
{{- include (.Values.operator.enabled | ternary "poolwright.operator.settings" "poolwright.farm.settings") . -}}
{{- end }}

{{- define "poolwright.farm.settings" -}}
{{- $name := include "poolwright.name" . -}}
{{- $settings := deepCopy .Values.settings -}}
{{- if include "poolwright.onePool" . -}}
  {{- range list "premium" "basic" -}}
    {{- if has (get $settings.actuator .) (list nil (printf "deployment/workers-%s" .)) -}}
      {{- $_ := unset $settings.actuator . -}}
    {{- end -}}
  {{- end -}}
  {{- if and (eq (dig "preset" "name" "" $settings) "agones") (not $settings.actuator.target) -}}
    {{- if eq $settings.actuator.kind "kubernetes" -}}
      {{- $_ := unset $settings.actuator "kind" -}}
    {{- end -}}
    {{- /* Without a namespace, it would answer for a fleet of this name in any of them. */ -}}
    {{- $labels := $settings.preset.labels | default dict -}}
    {{- $namespace := coalesce $settings.actuator.namespace $labels.exported_namespace $labels.namespace .Release.Namespace -}}
    {{- $_ := set $settings.actuator "namespace" $namespace -}}
    {{- if gt (int .Values.replicaCount) 1 -}}
      {{- fail "replicaCount: keep it at 1 for the agones preset. Only the leader answers the webhook, and the Service would send some requests to the standby" -}}
    {{- end -}}
  {{- end -}}
{{- end -}}
{{- $added := dict "server" (dict "listen" "0.0.0.0:9478") -}}
{{- if not .Values.dryRun -}}
  {{- $_ := set $added "leader" (dict "lease" $name) -}}
  {{- if not (dig "state" "file" "" $settings) -}}
    {{- $_ := set $added "state" (dict "config_map" (printf "%s-state" $name)) -}}
  {{- end -}}
{{- end -}}
{{- merge $settings $added | toYaml -}}
{{- end }}
