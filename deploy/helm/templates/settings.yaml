{{- include "poolwright.addMissingValues" . }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "poolwright.metadata" . | nindent 2 }}
data:
  poolwright.yaml: |
    {{- include "poolwright.settings" . | nindent 4 }}
