global:
  scrape_interval: 1s  # the demo's clock is fast
  evaluation_interval: 5s
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: poolwright
    static_configs:
      - targets: ["poolwright:9478"]
