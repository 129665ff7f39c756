{{- include "poolwright.addMissingValues" . }}
{{- if .Values.podDisruptionBudget.enabled }}
{{- $budget := omit .Values.podDisruptionBudget "enabled" | default (dict "maxUnavailable" 1) }}
{{- if gt (len $budget) 1 }}
{{- fail "podDisruptionBudget: minAvailable and maxUnavailable are both set; keep one" }}
{{- end }}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "poolwright.metadata" . | nindent 2 }}
spec:
  {{- toYaml $budget | nindent 2 }}
  selector:
    matchLabels:
      {{- include "poolwright.selector" . | nindent 6 }}
{{- end }}
{{- if .Values.networkPolicy.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "poolwright.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "poolwright.selector" . | nindent 6 }}
  policyTypes: [Ingress{{ if .Values.networkPolicy.egress }}, Egress{{ end }}]
  ingress:
    - ports: [{port: 9478, protocol: TCP}]
      {{- with .Values.networkPolicy.from }}
      from:
        {{- toYaml . | nindent 8 }}
      {{- end }}
  {{- with .Values.networkPolicy.egress }}
  egress:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
