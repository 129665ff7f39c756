farm:
  servers: 100
source:
  kind: scrape
  url: http://localhost:8080/metrics
actuator:
  kind: kubernetes
  premium: deployment/workers-premium
  basic: deployment/workers-basic
state:
  config_map: poolwright-state
leader:
  lease: poolwright  # a pod on a lost node can outlive the start of its replacement
