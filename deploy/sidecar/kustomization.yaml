# Poolwright as a native sidecar (Kubernetes 1.29 or later) of one dispatcher, in dry-run.
# Put your dispatcher in dispatcher.yaml, and your pools in poolwright.yaml and rbac.yaml.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - dispatcher.yaml
  - rbac.yaml
patches:
  - path: sidecar.yaml
configMapGenerator:  # its name carries a hash, so changed settings restart the pod
  - name: poolwright-settings
    files: [poolwright.yaml]
images:
  - name: poolwright
    newName: poolwright  # where you pushed it
    newTag: "1.2.0"
