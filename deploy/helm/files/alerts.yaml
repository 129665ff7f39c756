# A farm is one (namespace, job, pool_namespace, scaled_pool), and its replicas are merged. Only the
# operator sets the last two labels. The runbook is docs/alerts.md.
# The chart replaces the matcher on job with one for its own release.
groups:
  - name: poolwright
    rules:
      - alert: PoolwrightDown
        expr: |
          group by (namespace, job) (
            last_over_time(poolwright_leader{job!=""}[1d])
            or last_over_time(poolwright_operator_leader{job!=""}[1d])
          )
          unless on (namespace, job) poolwright_leader{job!=""} == 1
          unless on (namespace, job) poolwright_operator_leader{job!=""} == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No replica of {{ $labels.job }} is up and leading, so the sizes stand still.
          runbook: Read the pods' logs for a wrong setting or a refused Lease.

      - alert: PoolwrightNoRecentDecision
        expr: |
          time() - (
            max by (namespace, job, pool_namespace, scaled_pool) (poolwright_last_decision_timestamp_seconds{job!=""})
            or min by (namespace, job, pool_namespace, scaled_pool) (poolwright_start_timestamp_seconds{job!=""})
          ) > 1.5 * max by (namespace, job, pool_namespace, scaled_pool) (poolwright_epoch_seconds{job!=""})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.job }}{{ with $labels.scaled_pool }} ({{ $labels.pool_namespace }}/{{ . }}){{ end }} has made no decision on good data for over an epoch and a half."
          runbook: Read the reason in /status, then run `poolwright check`.

      - alert: PoolwrightSourceFailing
        expr: sum by (namespace, job, pool_namespace, scaled_pool) (rate(poolwright_source_errors_total{job!=""}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }}{{ with $labels.scaled_pool }} ({{ $labels.pool_namespace }}/{{ . }}){{ end }} keeps failing to read demand."
          runbook: Run `poolwright check`, which names the URL or query that fails.

      - alert: PoolwrightActuatorFailing
        expr: |
          sum by (namespace, job, pool_namespace, scaled_pool) (
            rate(poolwright_actuator_errors_total{job!="", reason!="replica_failure"}[5m])
          ) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.job }}{{ with $labels.scaled_pool }} ({{ $labels.pool_namespace }}/{{ . }}){{ end }} keeps failing to read or set the sizes."
          runbook: The log names the call that fails, and any missing permission.

      - alert: PoolwrightPodsRefused
        expr: |
          sum by (namespace, job, pool_namespace, scaled_pool) (
            rate(poolwright_actuator_errors_total{job!="", reason="replica_failure"}[5m])
          ) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A pool of {{ $labels.job }}{{ with $labels.scaled_pool }} ({{ $labels.pool_namespace }}/{{ . }}){{ end }} cannot create its pods.
          runbook: Run `poolwright check`, which names the quota or policy that refuses them.

      - alert: PoolwrightPaused
        expr: max by (namespace, job, pool_namespace, scaled_pool) (poolwright_paused{job!=""}) == 1
        for: 6h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }}{{ with $labels.scaled_pool }} ({{ $labels.pool_namespace }}/{{ . }}){{ end }} has been paused for six hours, so the sizes stand still."
          runbook: Remove poolwright/paused from the labels and annotations of the pools.

      - alert: PoolwrightJobsWaiting
        expr: |
          max by (namespace, job, pool_namespace, scaled_pool) (min_over_time(poolwright_waiting_jobs{job!=""}[10m])) > 0
          and max by (namespace, job, pool_namespace, scaled_pool) (
            avg_over_time(poolwright_waiting_jobs{job!=""}[30m])
          ) > 1 + 2 * (
            max by (namespace, job, pool_namespace, scaled_pool) (poolwright_expected_mean_wait_seconds{job!=""})
            * max by (namespace, job, pool_namespace, scaled_pool) (rate(poolwright_arrivals_total{job!=""}[30m]))
            or 0 * group by (namespace, job, pool_namespace, scaled_pool) (poolwright_leader{job!=""})
          )
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The queue of {{ $labels.job }}{{ with $labels.scaled_pool }} ({{ $labels.pool_namespace }}/{{ . }}){{ end }} does not empty, and is far longer than planned.
          runbook: Compare ready with desired servers, and see whether a limit binds.

      - alert: PoolwrightRefusals
        expr: |
          max by (namespace, job, pool_namespace, scaled_pool) (
            rate(poolwright_rejections_total{job!="", class="main"}[30m])
            / rate(poolwright_arrivals_total{job!="", class="main"}[30m])
          ) > 0.01 + 2 * (
            max by (namespace, job, pool_namespace, scaled_pool) (poolwright_expected_loss_ratio{job!="", class="main"})
            or 0 * group by (namespace, job, pool_namespace, scaled_pool) (poolwright_leader{job!=""})
          )
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }}{{ with $labels.scaled_pool }} ({{ $labels.pool_namespace }}/{{ . }}){{ end }} turns away {{ $value | humanizePercentage }} of its jobs, far above its plan."
          runbook: Compare ready with desired servers, and actual with forecast load.

      - alert: PoolwrightPremiumRejections
        expr: |
          max by (namespace, job, pool_namespace, scaled_pool) (
            rate(poolwright_rejections_total{job!="", class="premium"}[30m])
            / rate(poolwright_arrivals_total{job!="", class="premium"}[30m])
          ) > 0.01 + 2 * (
            max by (namespace, job, pool_namespace, scaled_pool) (poolwright_expected_loss_ratio{job!="", class="premium"})
            or 0 * group by (namespace, job, pool_namespace, scaled_pool) (poolwright_leader{job!=""})
          )
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }}{{ with $labels.scaled_pool }} ({{ $labels.pool_namespace }}/{{ . }}){{ end }} turns away {{ $value | humanizePercentage }} of premium jobs, far above its plan."
          runbook: Compare ready with desired servers, and actual with forecast load.

      - alert: PoolwrightServersNotReady
        expr: |
          max by (namespace, job, pool_namespace, scaled_pool, pool) (poolwright_ready_servers{job!=""})
          < 0.9 * max by (namespace, job, pool_namespace, scaled_pool, pool) (poolwright_actual_servers{job!=""})
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over a tenth of the {{ $labels.pool }} pool of {{ $labels.job }}{{ with $labels.scaled_pool }} ({{ $labels.pool_namespace }}/{{ . }}){{ end }} is not ready.
          runbook: Look for pending or crashing pods, a quota, or a lack of nodes.

      - alert: PoolwrightFarmFull
        expr: max by (namespace, job, pool_namespace, scaled_pool) (poolwright_limit_active{job!="", limit="farm_full"}) == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }}{{ with $labels.scaled_pool }} ({{ $labels.pool_namespace }}/{{ . }}){{ end }} uses every server of farm.servers."
          runbook: See what more servers would gain with `poolwright sweep`.

      - alert: PoolwrightMoreServersDoNotHelp
        expr: max by (namespace, job, pool_namespace, scaled_pool, limit) (poolwright_limit_active{job!="", limit=~"bottleneck|stuck_backlog"}) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }}{{ with $labels.scaled_pool }} ({{ $labels.pool_namespace }}/{{ . }}){{ end }} holds its pool back while jobs wait ({{ $labels.limit }})."
          runbook: Look for what all workers wait on, or for jobs that no worker takes.

      - alert: PoolwrightBusyGaugeWrong
        expr: max by (namespace, job, pool_namespace, scaled_pool, limit) (poolwright_limit_active{job!="", limit=~"busy_gauge_stuck|busy_over_slots"}) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }}{{ with $labels.scaled_pool }} ({{ $labels.pool_namespace }}/{{ . }}){{ end }} does not believe its gauge of busy jobs ({{ $labels.limit }})."
          runbook: Compare the gauge with the jobs that really run.

      - alert: PoolwrightSheddingRefused
        expr: max by (namespace, job, pool_namespace, scaled_pool) (poolwright_limit_active{job!="", limit="shedding_refused"}) == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }}{{ with $labels.scaled_pool }} ({{ $labels.pool_namespace }}/{{ . }}){{ end }} keeps serving a class at a loss."
          runbook: Check the fees and the energy price. If they are right, consider control.allow_shedding.

      - alert: PoolwrightScaledPoolNotRunning
        expr: |
          max by (namespace, job, pool_namespace, scaled_pool) (poolwright_scaled_pool_ready{job!=""}) == 0
          unless on (namespace, job, pool_namespace, scaled_pool) poolwright_leader{job!=""}
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.job }} refuses the ScaledPool {{ $labels.pool_namespace }}/{{ $labels.scaled_pool }}, so its sizes stand still."
          runbook: Read its conditions with `kubectl describe scaledpool`.

      - alert: PoolwrightWatchFailing
        expr: sum by (namespace, job) (rate(poolwright_watch_errors_total{job!=""}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} cannot follow changes to the ScaledPools."
          runbook: The log names the call that fails, and any missing permission.
