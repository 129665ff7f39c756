apiVersion: v1
kind: ServiceAccount
metadata:
  name: poolwright
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: poolwright
# Kubernetes cannot limit `create` or `list` by name.
rules:
  - apiGroups: [apps]
    resources: [deployments]
    resourceNames: [workers-premium, workers-basic]
    verbs: [get]
  - apiGroups: [apps]
    resources: [deployments/scale]
    resourceNames: [workers-premium, workers-basic]
    verbs: [get, patch]
  - apiGroups: [autoscaling]
    resources: [horizontalpodautoscalers]
    verbs: [list]
  - apiGroups: [""]
    resources: [events, configmaps]
    verbs: [create]
  - apiGroups: [""]
    resources: [configmaps]
    resourceNames: [poolwright-state]
    verbs: [get, update]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [poolwright]
    verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: poolwright
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: poolwright
subjects:
  - kind: ServiceAccount
    name: poolwright
