# Stands for your own dispatcher, which serves its arrival counters on port 8080.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: dispatcher
spec:
  # Exactly one: among N, each sidecar would see 1/N of the demand and size the pools for that.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: dispatcher}
  template:
    metadata:
      labels: {app: dispatcher}
    spec:
      containers:
        - name: dispatcher
          image: your-dispatcher
          ports:
            - {name: http, containerPort: 8080}
          securityContext:  # what the `restricted` Pod Security level asks of every container
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
