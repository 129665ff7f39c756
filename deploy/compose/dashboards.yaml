apiVersion: 1
providers:
  - name: poolwright
    type: file
    options: {path: /etc/grafana/dashboards}
