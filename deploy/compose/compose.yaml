# The demo's simulated farm, with Prometheus and Grafana:
#   docker compose --file deploy/compose/compose.yaml up --build
# then open http://localhost:3000/d/poolwright?from=now-5m&refresh=5s
name: poolwright-demo
services:
  poolwright:
    build: ../..
    command: [demo]
    read_only: true
    cap_drop: [ALL]
    ports: ["127.0.0.1:9478:9478"]
  prometheus:
    image: prom/prometheus:v2.53.0
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../helm/files/alerts.yaml:/etc/prometheus/alerts.yaml:ro
    ports: ["127.0.0.1:9090:9090"]
  grafana:
    image: grafana/grafana:11.2.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/poolwright.json
    volumes:
      - ./datasource.yaml:/etc/grafana/provisioning/datasources/poolwright.yaml:ro
      - ./dashboards.yaml:/etc/grafana/provisioning/dashboards/poolwright.yaml:ro
      - ../helm/files/dashboard.json:/etc/grafana/dashboards/poolwright.json:ro
    ports: ["127.0.0.1:3000:3000"]
