{{- include "poolwright.addMissingValues" . }}
{{- $name := include "poolwright.name" . }}
{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "poolwright.metadataWith" (dict "chart" . "labels" .Values.serviceMonitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "poolwright.selector" . | nindent 6 }}
  endpoints:
    - port: http
      interval: {{ .Values.serviceMonitor.interval }}
      relabelings:
        # One instance for the farm, whichever pod leads. The `pod` label tells replicas apart.
        - action: replace
          targetLabel: instance
          replacement: {{ .Release.Namespace }}/{{ $name }}
{{- end }}
{{- if .Values.prometheusRule.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "poolwright.metadataWith" (dict "chart" . "labels" .Values.prometheusRule.labels) | nindent 2 }}
spec:
  {{- $ours := printf "namespace=%q, job=%q" .Release.Namespace $name }}
  {{- .Files.Get "files/alerts.yaml" | replace `job!=""` $ours | fromYaml | toYaml | nindent 2 }}
{{- end }}
{{- if .Values.dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}-dashboard
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- merge (include "poolwright.labels" . | fromYaml) .Values.dashboard.labels | toYaml | nindent 4 }}
data:
  poolwright.json: |
    {{- .Files.Get "files/dashboard.json" | nindent 4 }}
{{- end }}
