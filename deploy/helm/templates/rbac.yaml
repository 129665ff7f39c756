{{- include "poolwright.addMissingValues" . }}
{{- if .Values.serviceAccount.create }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "poolwright.account" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "poolwright.labels" . | nindent 4 }}
  {{- with merge dict .Values.serviceAccount.annotations (.Values.serviceAccountAnnotations | default dict) }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
{{- if and .Values.rbac.create (not .Values.operator.enabled) }}
{{- $namespace := (include "poolwright.settings" . | fromYaml).actuator.namespace | default .Release.Namespace }}
{{- include "poolwright.grant" (dict "chart" . "namespace" $namespace "rules" (include "poolwright.rules" .)) }}
{{- end }}
