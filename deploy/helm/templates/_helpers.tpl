{{- define "poolwright.name" -}}
{{- $name := contains "poolwright" .Release.Name | ternary .Release.Name (printf "%s-poolwright" .Release.Name) -}}
{{- $name | replace "." "-" | trunc 63 | trimSuffix "-" -}}
{{- end }}

{{- define "poolwright.selector" -}}
app.kubernetes.io/name: poolwright
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "poolwright.labels" -}}
{{ include "poolwright.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{/* The name, namespace and labels of most objects. More labels may follow. */}}
{{- define "poolwright.metadata" -}}
name: {{ include "poolwright.name" . }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "poolwright.labels" . | nindent 2 }}
{{- end }}

{{/* The user's settings, with those that the chart adds. */}}
{{- define "poolwright.settings" -}}
{{- $name := include "poolwright.name" . -}}
{{- $added := dict "server" (dict "listen" "0.0.0.0:9478") -}}
{{- if not .Values.dryRun -}}
  {{- $_ := set $added "leader" (dict "lease" $name) -}}
  {{- if not (dig "state" "file" "" .Values.settings) -}}
    {{- $_ := set $added "state" (dict "config_map" (printf "%s-state" $name)) -}}
  {{- end -}}
{{- end -}}
{{- merge (deepCopy .Values.settings) $added | toYaml -}}
{{- end }}

{{/* The API group, plural and name in a text such as deployment/x or fleets.agones.dev/x. */}}
{{- define "poolwright.pool" -}}
{{- $type := splitn "." 2 (dir .) -}}
{{- $group := regexReplaceAll "^v[0-9]+((alpha|beta)[0-9]+)?\\." ($type._1 | default "apps") "" -}}
{{- $plural := eq $group "apps" | ternary (printf "%ss" (trimSuffix "s" $type._0)) $type._0 -}}
group: {{ eq $plural "replicationcontrollers" | ternary "" $group | quote }}
plural: {{ $plural | quote }}
name: {{ base . | quote }}
{{- end }}
