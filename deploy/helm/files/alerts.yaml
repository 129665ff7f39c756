# A farm is one (namespace, job): its replicas are merged. The runbook is docs/alerts.md.
# The chart replaces the matcher on job with one for its own release.
groups:
  - name: poolwright
    rules:
      - alert: PoolwrightDown
        expr: |
          group by (namespace, job) (last_over_time(poolwright_leader{job!=""}[1d]))
          unless on (namespace, job) poolwright_leader{job!=""} == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No replica of {{ $labels.job }} is up and leading, so the sizes stand still.
          runbook: Read the pods' logs for a wrong setting or a refused Lease.

      - alert: PoolwrightNoRecentDecision
        expr: |
          time() - (
            max by (namespace, job) (poolwright_last_decision_timestamp_seconds{job!=""})
            or min by (namespace, job) (poolwright_start_timestamp_seconds{job!=""})
          ) > 1.5 * max by (namespace, job) (poolwright_epoch_seconds{job!=""})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.job }} has made no decision on good data for over an epoch and a half."
          runbook: Read the reason in /status, then run `poolwright check`.

      - alert: PoolwrightSourceFailing
        expr: sum by (namespace, job) (rate(poolwright_source_errors_total{job!=""}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} keeps failing to read demand."
          runbook: Run `poolwright check`, which names the URL or query that fails.

      - alert: PoolwrightActuatorFailing
        expr: sum by (namespace, job) (rate(poolwright_actuator_errors_total{job!=""}[5m])) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.job }} keeps failing to read or set the sizes."
          runbook: The log names the call that fails, and any missing permission.

      - alert: PoolwrightPremiumRejections
        expr: |
          max by (namespace, job) (
            rate(poolwright_rejections_total{job!="", class="premium"}[30m])
            / rate(poolwright_arrivals_total{job!="", class="premium"}[30m])
          ) > 0.01 + 2 * (
            max by (namespace, job) (poolwright_expected_loss_ratio{job!="", class="premium"})
            or 0 * group by (namespace, job) (poolwright_leader{job!=""})
          )
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} turns away {{ $value | humanizePercentage }} of premium jobs, far above its plan."
          runbook: Compare ready with desired servers, and actual with forecast load.

      - alert: PoolwrightServersNotReady
        expr: |
          max by (namespace, job, pool) (poolwright_ready_servers{job!=""})
          < 0.9 * max by (namespace, job, pool) (poolwright_actual_servers{job!=""})
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over a tenth of the {{ $labels.pool }} pool of {{ $labels.job }} is not ready.
          runbook: Look for pending or crashing pods, a quota, or a lack of nodes.

      - alert: PoolwrightFarmFull
        expr: max by (namespace, job) (poolwright_limit_active{job!="", limit="farm_full"}) == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} uses every server of farm.servers."
          runbook: See what more servers would earn with `poolwright sweep`.

      - alert: PoolwrightSheddingRefused
        expr: max by (namespace, job) (poolwright_limit_active{job!="", limit="shedding_refused"}) == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} keeps serving a class at a loss."
          runbook: Check the fees and the energy price. If they are right, consider control.allow_shedding.
