{{- include "poolwright.addMissingValues" . }}
apiVersion: v1
kind: Service
metadata:
  {{- include "poolwright.metadata" . | nindent 2 }}
spec:
  selector:
    {{- include "poolwright.selector" . | nindent 4 }}
  ports:
    - {name: http, port: 9478, targetPort: http}
