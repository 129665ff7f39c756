{{- include "poolwright.addMissingValues" . }}
{{- if and .Values.operator.enabled .Values.operator.installCRD }}
{{- range $crd := include "poolwright.operator.crds" . | fromJsonArray }}
{{- $installed := lookup $crd.apiVersion $crd.kind "" $crd.metadata.name }}
{{- if or (not $installed) (include "poolwright.operator.owns" (dict "chart" $ "installed" $installed)) }}
{{- if gt (include "poolwright.operator.fieldCount" $installed | int) (include "poolwright.operator.fieldCount" $crd | int) }}
{{- /* The installed one is newer, and another release may need it. */}}
{{- $_ := set $crd "spec" $installed.spec }}
{{- end }}
{{- $_ := set $crd.metadata "labels" (include "poolwright.labels" $ | fromYaml) }}
---
{{ toYaml $crd }}
{{- end }}
{{- end }}
{{- end }}
