# promtool test rules deploy/prometheus/alerts.test.yaml
# In each case the farm `ill` must fire, and no other.
rule_files: [alerts.yaml]
evaluation_interval: 1m
tests:
  - name: a farm that is gone or has no leader
    interval: 1m
    input_series:
      - {series: 'poolwright_leader{job="ill",pod="a"}', values: 1x10 stale}
      - {series: 'poolwright_leader{job="ill",pod="b"}', values: 0x20 stale}
      - {series: 'poolwright_leader{job="well",pod="a"}', values: 1x10 stale}
      - {series: 'poolwright_leader{job="well",pod="b"}', values: 0x11 1x60}
    alert_rule_test:
      - {eval_time: 14m, alertname: PoolwrightDown}
      - &down
        eval_time: 18m
        alertname: PoolwrightDown
        exp_alerts:
          - exp_labels: {job: ill, severity: critical}
            exp_annotations:
              summary: No replica of ill is up and leading, so the sizes stand still.
              runbook: Read the pods' logs for a wrong setting or a refused Lease.
      - {<<: *down, eval_time: 60m}

  - name: decisions stop, while a standby that never decides is no fault
    interval: 1m
    input_series:
      - {series: 'poolwright_epoch_seconds{job="ill"}', values: 600x60}
      - {series: 'poolwright_last_decision_timestamp_seconds{job="ill"}', values: 0x9 600x50}
      - {series: 'poolwright_epoch_seconds{job="well",pod="a"}', values: 600x60}
      - {series: 'poolwright_start_timestamp_seconds{job="well",pod="b"}', values: 0x60}
      - series: poolwright_last_decision_timestamp_seconds{job="well",pod="a"}
        values: 0x9 600x9 1200x9 1800x9
    alert_rule_test:
      - {eval_time: 29m, alertname: PoolwrightNoRecentDecision}
      - &stalled
        eval_time: 32m
        alertname: PoolwrightNoRecentDecision
        exp_alerts:
          - exp_labels: {job: ill, severity: critical}
            exp_annotations:
              summary: ill has made no decision on good data for over an epoch and a half.
              runbook: Read the reason in /status, then run `poolwright check`.

  - name: no first decision
    interval: 1m
    input_series:
      - {series: 'poolwright_epoch_seconds{job="ill"}', values: 600x60}
      - {series: 'poolwright_start_timestamp_seconds{job="ill"}', values: 0x60}
    alert_rule_test:
      - {eval_time: 15m, alertname: PoolwrightNoRecentDecision}
      - *stalled

  - name: lasting errors, against one blip
    interval: 1m
    input_series:
      - {series: 'poolwright_source_errors_total{job="ill",reason="timeout"}', values: 0+4x30}
      - {series: 'poolwright_source_errors_total{job="well",reason="timeout"}', values: 0x11 3x20}
      - {series: 'poolwright_actuator_errors_total{job="ill",reason="forbidden"}', values: 0+4x30}
      - {series: 'poolwright_actuator_errors_total{job="well",reason="conflict"}', values: 0x11 1x20}
    alert_rule_test:
      - eval_time: 15m
        alertname: PoolwrightSourceFailing
        exp_alerts:
          - exp_labels: {job: ill, severity: warning}
            exp_annotations:
              summary: ill keeps failing to read demand.
              runbook: Run `poolwright check`, which names the URL or query that fails.
      - eval_time: 15m
        alertname: PoolwrightActuatorFailing
        exp_alerts:
          - exp_labels: {job: ill, severity: critical}
            exp_annotations:
              summary: ill keeps failing to read or set the sizes.
              runbook: The log names the call that fails, and any missing permission.

  - name: 5% turned away, where 0.1% was planned and where 4% was
    interval: 1m
    input_series:
      - {series: 'poolwright_arrivals_total{job="ill",class="premium"}', values: 0+100x60}
      - {series: 'poolwright_rejections_total{job="ill",class="premium"}', values: 0+5x60}
      - {series: 'poolwright_expected_loss_ratio{job="ill",class="premium"}', values: 0.001x60}
      - {series: 'poolwright_arrivals_total{job="well",class="premium"}', values: 0+100x60}
      - {series: 'poolwright_rejections_total{job="well",class="premium"}', values: 0+5x60}
      - {series: 'poolwright_expected_loss_ratio{job="well",class="premium"}', values: 0.04x60}
      - {series: 'poolwright_leader{job="well"}', values: 1x60}
    alert_rule_test:
      - &rejecting
        eval_time: 40m
        alertname: PoolwrightPremiumRejections
        exp_alerts:
          - exp_labels: {job: ill, severity: warning}
            exp_annotations:
              summary: ill turns away 5% of premium jobs, far above its plan.
              runbook: Compare ready with desired servers, and actual with forecast load.

  - name: 5% turned away before there is a plan
    interval: 1m
    input_series:
      - {series: 'poolwright_arrivals_total{job="ill",class="premium"}', values: 0+100x60}
      - {series: 'poolwright_rejections_total{job="ill",class="premium"}', values: 0+5x60}
      - {series: 'poolwright_leader{job="ill"}', values: 1x60}
    alert_rule_test: [*rejecting]

  - name: servers that never start, against a slow boot and an empty pool
    interval: 1m
    input_series:
      - {series: 'poolwright_actual_servers{job="ill",pool="basic"}', values: 100x30}
      - {series: 'poolwright_ready_servers{job="ill",pool="basic"}', values: 60x30}
      - {series: 'poolwright_actual_servers{job="well",pool="basic"}', values: 100x30}
      - {series: 'poolwright_ready_servers{job="well",pool="basic"}', values: 60x10 99x20}
      - {series: 'poolwright_actual_servers{job="well",pool="premium"}', values: 0x30}
      - {series: 'poolwright_ready_servers{job="well",pool="premium"}', values: 0x30}
    alert_rule_test:
      - eval_time: 20m
        alertname: PoolwrightServersNotReady
        exp_alerts:
          - exp_labels: {job: ill, pool: basic, severity: warning}
            exp_annotations:
              summary: Over a tenth of the basic pool of ill is not ready.
              runbook: Look for pending or crashing pods, a quota, or a lack of nodes.

  - name: limits that bind
    interval: 1m
    input_series:
      - {series: 'poolwright_limit_active{job="ill",limit="farm_full"}', values: 1x40}
      - {series: 'poolwright_limit_active{job="ill",limit="shedding_refused"}', values: 1x40}
      - {series: 'poolwright_limit_active{job="well",limit="farm_full"}', values: 0x20 1x20}
      - {series: 'poolwright_limit_active{job="well",limit="shedding_refused"}', values: 0x40}
      - {series: 'poolwright_limit_active{job="well",limit="busy_floor"}', values: 1x40}
    alert_rule_test:
      - eval_time: 35m
        alertname: PoolwrightFarmFull
        exp_alerts:
          - exp_labels: {job: ill, severity: warning}
            exp_annotations:
              summary: ill uses every server of farm.servers.
              runbook: See what more servers would gain with `poolwright sweep`.
      - eval_time: 2m
        alertname: PoolwrightSheddingRefused
        exp_alerts:
          - exp_labels: {job: ill, severity: warning}
            exp_annotations:
              summary: ill keeps serving a class at a loss.
              runbook: Check the fees and the energy price. If they are right, consider control.allow_shedding.

  - name: faults that the policy finds
    interval: 1m
    input_series:
      - {series: 'poolwright_limit_active{job="ill",limit="bottleneck"}', values: 1x20}
      - {series: 'poolwright_limit_active{job="ill",limit="busy_gauge_stuck"}', values: 1x20}
      - {series: 'poolwright_limit_active{job="well",limit="stuck_backlog"}', values: 0x10 1x10}
      - {series: 'poolwright_limit_active{job="well",limit="busy_over_slots"}', values: 1x5 0x15}
    alert_rule_test:
      - eval_time: 15m
        alertname: PoolwrightMoreServersDoNotHelp
        exp_alerts:
          - exp_labels: {job: ill, limit: bottleneck, severity: warning}
            exp_annotations:
              summary: ill holds its pool back while jobs wait (bottleneck).
              runbook: Look for what all workers wait on, or for jobs that no worker takes.
      - eval_time: 15m
        alertname: PoolwrightBusyGaugeWrong
        exp_alerts:
          - exp_labels: {job: ill, limit: busy_gauge_stuck, severity: warning}
            exp_annotations:
              summary: ill does not believe its gauge of busy jobs (busy_gauge_stuck).
              runbook: Compare the gauge with the jobs that really run.

  - name: refused pods have an alert of their own
    interval: 1m
    input_series:
      - {series: 'poolwright_actuator_errors_total{job="ill",reason="replica_failure"}', values: 0+4x30}
      - {series: 'poolwright_actuator_errors_total{job="well",reason="replica_failure"}', values: 0 1x30}
    alert_rule_test:
      - {eval_time: 20m, alertname: PoolwrightActuatorFailing}
      - eval_time: 20m
        alertname: PoolwrightPodsRefused
        exp_alerts:
          - exp_labels: {job: ill, severity: warning}
            exp_annotations:
              summary: A pool of ill cannot create its pods.
              runbook: Run `poolwright check`, which names the quota or policy that refuses them.

  - name: a pause that was forgotten
    interval: 1m
    input_series:
      - {series: 'poolwright_paused{job="ill"}', values: 1x400}
      - {series: 'poolwright_paused{job="well"}', values: 1x200 0x10 1x200}
    alert_rule_test:
      - {eval_time: 5h, alertname: PoolwrightPaused}
      - eval_time: 6h10m
        alertname: PoolwrightPaused
        exp_alerts:
          - exp_labels: {job: ill, severity: warning}
            exp_annotations:
              summary: ill has been paused for six hours, so the sizes stand still.
              runbook: Remove poolwright/paused from the labels and annotations of the pools.

  - name: a lasting queue, but neither a planned one nor a burst
    interval: 1m
    input_series:
      - {series: 'poolwright_leader{job="ill"}', values: 1x60}
      - {series: 'poolwright_waiting_jobs{job="ill",pool="main"}', values: 8x60}
      - {series: 'poolwright_leader{job="planned"}', values: 1x60}
      - {series: 'poolwright_waiting_jobs{job="planned",pool="main"}', values: 8x60}
      - {series: 'poolwright_arrivals_total{job="planned",class="main"}', values: 0+6x60}
      - {series: 'poolwright_expected_mean_wait_seconds{job="planned"}', values: 60x60}
      - {series: 'poolwright_leader{job="burst"}', values: 1x60}
      - {series: 'poolwright_waiting_jobs{job="burst",pool="main"}', values: 0x30 300x5 0x30}
    alert_rule_test:
      - eval_time: 55m
        alertname: PoolwrightJobsWaiting
        exp_alerts:
          - exp_labels: {job: ill, severity: warning}
            exp_annotations:
              summary: The queue of ill does not empty, and is far longer than planned.
              runbook: Compare ready with desired servers, and see whether a limit binds.

  - name: one pool refuses more than planned
    interval: 1m
    input_series:
      - {series: 'poolwright_arrivals_total{job="ill",class="main"}', values: 0+100x60}
      - {series: 'poolwright_rejections_total{job="ill",class="main"}', values: 0+10x60}
      - {series: 'poolwright_expected_loss_ratio{job="ill",class="main"}', values: 0.01x60}
      - {series: 'poolwright_arrivals_total{job="well",class="main"}', values: 0+100x60}
      - {series: 'poolwright_rejections_total{job="well",class="main"}', values: 0+10x60}
      - {series: 'poolwright_expected_loss_ratio{job="well",class="main"}', values: 0.08x60}
    alert_rule_test:
      - eval_time: 50m
        alertname: PoolwrightRefusals
        exp_alerts:
          - exp_labels: {job: ill, severity: warning}
            exp_annotations:
              summary: ill turns away 10% of its jobs, far above its plan.
              runbook: Compare ready with desired servers, and actual with forecast load.

  - name: an operator names the pool, and is up even with none
    interval: 1m
    input_series:
      - {series: 'poolwright_operator_leader{job="ill"}', values: 0x30}
      - {series: 'poolwright_operator_leader{job="well"}', values: 1x30}
      - {series: 'poolwright_leader{job="well",pool_namespace="ci",scaled_pool="gone"}', values: 1 stale}
      - {series: 'poolwright_watch_errors_total{job="ill"}', values: 0+8x30}
      - {series: 'poolwright_watch_errors_total{job="well"}', values: 0x11 3x20}
      - {series: 'poolwright_scaled_pool_ready{job="ill",pool_namespace="ci",scaled_pool="a"}', values: 0x30}
      - {series: 'poolwright_scaled_pool_ready{job="ill",pool_namespace="ci",scaled_pool="b"}', values: 0x30}
      - {series: 'poolwright_leader{job="ill",pool_namespace="ci",scaled_pool="b"}', values: 0x30}
      - {series: 'poolwright_source_errors_total{job="ill",pool_namespace="ci",scaled_pool="b"}', values: 0+4x30}
    alert_rule_test:
      - *down
      - eval_time: 18m
        alertname: PoolwrightScaledPoolNotRunning
        exp_alerts:
          - exp_labels: {job: ill, pool_namespace: ci, scaled_pool: a, severity: critical}
            exp_annotations:
              summary: ill refuses the ScaledPool ci/a, so its sizes stand still.
              runbook: Read its conditions with `kubectl describe scaledpool`.
      - eval_time: 18m
        alertname: PoolwrightSourceFailing
        exp_alerts:
          - exp_labels: {job: ill, pool_namespace: ci, scaled_pool: b, severity: warning}
            exp_annotations:
              summary: ill (ci/b) keeps failing to read demand.
              runbook: Run `poolwright check`, which names the URL or query that fails.
      - eval_time: 18m
        alertname: PoolwrightWatchFailing
        exp_alerts:
          - exp_labels: {job: ill, severity: warning}
            exp_annotations:
              summary: ill cannot follow changes to the ScaledPools.
              runbook: The log names the call that fails, and any missing permission.
