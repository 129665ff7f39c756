{{/*
`helm upgrade --reuse-values` hands the templates the values of the installed chart, without the
defaults of this one. So every value that came after 1.0.0 has its default here too, and each
template begins by filling in those that are missing. A template cannot read values.yaml.
*/}}

{{- define "poolwright.laterDefaults" -}}
operator: {enabled: false, installCRD: true, migrateState: true}
protectBusyPods: false
fullnameOverride: ""
commonLabels: {}
image: {digest: ""}
serviceAccount: {create: true, name: "", annotations: {}}
rbac: {create: true, aggregate: auto}
podDisruptionBudget: {enabled: false}
networkPolicy: {enabled: false, from: [], egress: []}
{{- end }}

{{- define "poolwright.operator.defaultResources" -}}
requests: {cpu: 250m, memory: 256Mi}
limits: {memory: 1Gi}
{{- end }}

{{- define "poolwright.addMissingValues" -}}
{{- /* Only the values of 1.0.0 get the operator's resources: in later ones, null means none. */ -}}
{{- $from100 := not (and (hasKey .Values "protectBusyPods") (hasKey (.Values.operator | default dict) "installCRD")) -}}
{{- $defaults := include "poolwright.laterDefaults" . | fromYaml -}}
{{- if $from100 -}}
  {{- $_ := set $defaults.operator "resources" (include "poolwright.operator.defaultResources" . | fromYaml) -}}
{{- end -}}
{{- range $key, $value := mergeOverwrite $defaults .Values -}}
  {{- $_ := set $.Values $key $value -}}
{{- end -}}
{{- end }}
