apiVersion: apps/v1
kind: Deployment
metadata:
  name: dispatcher
spec:
  template:
    spec:
      serviceAccountName: poolwright
      initContainers:
        - name: poolwright
          image: poolwright
          restartPolicy: Always  # makes it a sidecar
          args: [run, --dry-run]  # remove --dry-run to take control
          env:
            - {name: POOLWRIGHT_CONFIG, value: /etc/poolwright/poolwright.yaml}
          ports:
            - {name: poolwright, containerPort: 9478}
          # No startup probe: the dispatcher would wait for it. This one gates the whole pod, which
          # is why /readyz depends on neither the source nor the Lease.
          readinessProbe:
            httpGet: {path: /readyz, port: 9478}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: 9478}
            initialDelaySeconds: 30
            timeoutSeconds: 5
          resources:
            requests: {cpu: 50m, memory: 128Mi}
            limits: {memory: 256Mi}
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
          volumeMounts:
            - {name: poolwright, mountPath: /etc/poolwright, readOnly: true}
      volumes:
        - name: poolwright
          configMap: {name: poolwright-settings}
