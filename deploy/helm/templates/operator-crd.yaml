{{- if and .Values.operator.enabled .Values.operator.installCRD }}
{{- $crd := .Files.Get "files/crd.yaml" | fromYaml }}
{{- $found := lookup $crd.apiVersion $crd.kind "" $crd.metadata.name }}
{{- $owner := dig "metadata" "annotations" dict $found }}
{{- $ours := and (eq (get $owner "meta.helm.sh/release-name") .Release.Name) (eq (get $owner "meta.helm.sh/release-namespace") .Release.Namespace) }}
{{- if or (not $found) $ours }}
{{- /* Deleting the CRD would delete every ScaledPool, those of other releases too. */}}
{{- $_ := set $crd.metadata "annotations" (dict "helm.sh/resource-policy" "keep") }}
{{- $_ := set $crd.metadata "labels" (include "poolwright.labels" . | fromYaml) }}
{{ toYaml $crd }}
{{- end }}
{{- end }}
