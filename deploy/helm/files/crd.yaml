# Generated from the settings by `make crd`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: scaledpools.poolwright.io
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: poolwright.io
  scope: Namespaced
  names:
    kind: ScaledPool
    plural: scaledpools
    singular: scaledpool
    shortNames:
    - spool
  versions:
  - name: v1alpha1
    served: true
    storage: true
    subresources:
      status: {}
    additionalPrinterColumns:
    - name: Target
      type: string
      jsonPath: .status.target
    - name: Busy
      type: integer
      jsonPath: .status.busy
    - name: Waiting
      type: integer
      jsonPath: .status.waiting
    - name: Desired
      type: integer
      jsonPath: .status.desired
    - name: Ready
      type: integer
      jsonPath: .status.ready
    - name: Mode
      type: string
      jsonPath: .status.mode
    - name: Status
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].reason
    - name: Age
      type: date
      jsonPath: .metadata.creationTimestamp
    - name: Reason
      type: string
      jsonPath: .status.reason
      priority: 1
    schema:
      openAPIV3Schema:
        type: object
        description: A farm that Poolwright sizes.
        properties:
          spec:
            type: object
            description: The settings of the farm, over the operator's own as defaults.
            properties:
              dry_run:
                type: boolean
                description: Decide and report, but leave the target alone. Either spelling does that.
              dryRun:
                type: boolean
                description: Decide and report, but leave the target alone. Either spelling does that.
              farm:
                type: object
                description: The servers, and what they cost.
                properties:
                  servers:
                    type: integer
                    description: The most servers that may run, in all pools together.
                    minimum: 0
                    maximum: 10000000
                  slots_per_server:
                    type: integer
                    description: Jobs that one server or pod runs at once.
                    minimum: 1
                    maximum: 100000
                  mean_job_length:
                    type: string
                    description: How long a job runs, on average. Busy counts correct it, and one pool
                      needs no value.
                    pattern: ^(0|(([0-9]+(\.[0-9]+)?|\.[0-9]+) ?(ms|[ywdhms]) ?)+)$
                    maxLength: 64
                  boot_time:
                    type: string
                    description: From asking for a server until it can take a job.
                    pattern: ^(0|(([0-9]+(\.[0-9]+)?|\.[0-9]+) ?(ms|[ywdhms]) ?)+)$
                    maxLength: 64
                  start_cost:
                    type: number
                    description: Money per server started.
                    minimum: 0
                    maximum: 1000000000000.0
                  server_cost_per_hour:
                    type: number
                    description: Rent per running server, for those who pay a cloud and not a meter.
                    minimum: 0
                    maximum: 1000000000000.0
                  servers_per_node:
                    type: integer
                    description: 'For single use: the servers that share a node, which boots and is paid
                      for whole.'
                    minimum: 1
                    maximum: 100000
                  node_idle_time:
                    type: string
                    description: 'With `servers_per_node`: how long an empty node that is not needed stays.'
                    pattern: ^(0|(([0-9]+(\.[0-9]+)?|\.[0-9]+) ?(ms|[ywdhms]) ?)+)$
                    maxLength: 64
              preset:
                type: object
                description: A platform whose metrics and knob fill in pool, source and actuator.
                properties:
                  name:
                    type: string
                    enum:
                    - arc
                    - jupyterhub
                    - rabbitmq
                    - celery
                    - agones
                    description: A platform whose metrics and knob fill in the other sections. Any key
                      that you give wins.
                    nullable: true
                  scale_set:
                    type: string
                    description: 'For `arc`: the name of the AutoscalingRunnerSet.'
                    maxLength: 4096
                    nullable: true
                  queue:
                    type: string
                    description: 'For `rabbitmq` and `celery`: the queue that the workers serve.'
                    maxLength: 4096
                    nullable: true
                  vhost:
                    type: string
                    description: 'For `rabbitmq`: the queue''s virtual host. Unset: `/`.'
                    maxLength: 4096
                    nullable: true
                  fleet:
                    type: string
                    description: 'For `agones`: the name of the Fleet.'
                    maxLength: 4096
                    nullable: true
                  labels:
                    type: object
                    description: 'Labels that tell this pool''s series from others of its name, such as
                      `{namespace: ci}`.'
                    additionalProperties:
                      type: string
                      maxLength: 4096
              pool:
                type: object
                description: 'Makes it a farm of one pool: what a full pool does to a job, and what that
                  costs.'
                properties:
                  min_servers:
                    type: integer
                    description: The pool never goes below this, even with no data.
                    minimum: 0
                    maximum: 10000000
                  fallback_servers:
                    type: integer
                    description: The pool grows to this after `control.fallback_after` without good data.
                    minimum: 0
                    maximum: 10000000
                    nullable: true
                  schedule:
                    type: array
                    description: Floors by time, reached one boot early. Each is `{cron, for, min_servers}`
                      or `{from, to, min_servers}`, in `control.timezone`.
                    items:
                      type: object
                      required:
                      - min_servers
                      properties:
                        cron:
                          type: string
                          description: When the floor begins, as five cron fields.
                          maxLength: 4096
                          nullable: true
                        for:
                          type: string
                          description: How long it lasts each time.
                          pattern: ^(0|(([0-9]+(\.[0-9]+)?|\.[0-9]+) ?(ms|[ywdhms]) ?)+)$
                          maxLength: 64
                          nullable: true
                        from:
                          type: string
                          description: When a floor that comes once begins.
                          maxLength: 4096
                          nullable: true
                        to:
                          type: string
                          description: When it ends. A date alone includes that day.
                          maxLength: 4096
                          nullable: true
                        min_servers:
                          type: integer
                          description: The floor.
                          minimum: 0
                          maximum: 10000000
                    maxItems: 100
                  when_full:
                    type: string
                    enum:
                    - wait
                    - refuse
                    description: What happens to a job that finds no free slot.
                  single_use:
                    type: boolean
                    description: A server takes one job. Poolwright then sets the spares, and the platform
                      adds the rest.
                  sync_period:
                    type: string
                    description: 'For single use: the platform orders replacements only this often. Agones''
                      preset has `5s`.'
                    pattern: ^(0|(([0-9]+(\.[0-9]+)?|\.[0-9]+) ?(ms|[ywdhms]) ?)+)$
                    maxLength: 64
                  wait_cost_per_hour:
                    type: number
                    description: What one waiting job costs. With no price and no goal, 20 times what
                      a slot does.
                    minimum: 0
                    maximum: 1000000000000.0
                    nullable: true
                  cost_per_refusal:
                    type: number
                    description: What turning a job away costs. With no price and no goal, one slot-hour.
                    minimum: 0
                    maximum: 1000000000000.0
                    nullable: true
                  goal:
                    type: object
                    description: 'In place of a price: `{share: 0.95, within: 30s}` starts that share
                      of jobs in time.'
                    properties:
                      share:
                        type: number
                        description: The share of jobs that must start in time.
                        minimum: 0
                        exclusiveMinimum: true
                        maximum: 1
                        exclusiveMaximum: true
                      within:
                        type: string
                        description: The longest wait that is in time.
                        pattern: ^(0|(([0-9]+(\.[0-9]+)?|\.[0-9]+) ?(ms|[ywdhms]) ?)+)$
                        maxLength: 64
                    nullable: true
              premium:
                type: object
                description: 'For a farm of two pools: the premium class and its pool.'
                properties:
                  min_servers:
                    type: integer
                    description: The pool never goes below this, even with no data.
                    minimum: 0
                    maximum: 10000000
                  fallback_servers:
                    type: integer
                    description: The pool grows to this after `control.fallback_after` without good data.
                    minimum: 0
                    maximum: 10000000
                    nullable: true
                  schedule:
                    type: array
                    description: Floors by time, reached one boot early. Each is `{cron, for, min_servers}`
                      or `{from, to, min_servers}`, in `control.timezone`.
                    items:
                      type: object
                      required:
                      - min_servers
                      properties:
                        cron:
                          type: string
                          description: When the floor begins, as five cron fields.
                          maxLength: 4096
                          nullable: true
                        for:
                          type: string
                          description: How long it lasts each time.
                          pattern: ^(0|(([0-9]+(\.[0-9]+)?|\.[0-9]+) ?(ms|[ywdhms]) ?)+)$
                          maxLength: 64
                          nullable: true
                        from:
                          type: string
                          description: When a floor that comes once begins.
                          maxLength: 4096
                          nullable: true
                        to:
                          type: string
                          description: When it ends. A date alone includes that day.
                          maxLength: 4096
                          nullable: true
                        min_servers:
                          type: integer
                          description: The floor.
                          minimum: 0
                          maximum: 10000000
                    maxItems: 100
                  fee_per_hour:
                    type: number
                    description: What a running premium job earns.
                    minimum: 0
                    maximum: 1000000000000.0
                  peakedness:
                    type: number
                    description: 'How bursty arrivals are: 1 for Poisson. `inspect` suggests it from a
                      job log.'
                    minimum: 0.01
                    maximum: 1000
                  max_servers:
                    type: integer
                    description: The pool never goes above this.
                    minimum: 0
                    maximum: 10000000
                    nullable: true
                  penalty_per_rejection:
                    type: number
                    description: What it costs to turn a premium job away.
                    minimum: 0
                    maximum: 1000000000000.0
              basic:
                type: object
                description: 'For a farm of two pools: the basic class and its pool.'
                properties:
                  min_servers:
                    type: integer
                    description: The pool never goes below this, even with no data.
                    minimum: 0
                    maximum: 10000000
                  fallback_servers:
                    type: integer
                    description: The pool grows to this after `control.fallback_after` without good data.
                    minimum: 0
                    maximum: 10000000
                    nullable: true
                  schedule:
                    type: array
                    description: Floors by time, reached one boot early. Each is `{cron, for, min_servers}`
                      or `{from, to, min_servers}`, in `control.timezone`.
                    items:
                      type: object
                      required:
                      - min_servers
                      properties:
                        cron:
                          type: string
                          description: When the floor begins, as five cron fields.
                          maxLength: 4096
                          nullable: true
                        for:
                          type: string
                          description: How long it lasts each time.
                          pattern: ^(0|(([0-9]+(\.[0-9]+)?|\.[0-9]+) ?(ms|[ywdhms]) ?)+)$
                          maxLength: 64
                          nullable: true
                        from:
                          type: string
                          description: When a floor that comes once begins.
                          maxLength: 4096
                          nullable: true
                        to:
                          type: string
                          description: When it ends. A date alone includes that day.
                          maxLength: 4096
                          nullable: true
                        min_servers:
                          type: integer
                          description: The floor.
                          minimum: 0
                          maximum: 10000000
                    maxItems: 100
                  fee_per_hour:
                    type: number
                    description: What a running basic job earns.
                    minimum: 0
                    maximum: 1000000000000.0
                  peakedness:
                    type: number
                    description: 'How bursty arrivals are: 1 for Poisson. `inspect` suggests it from a
                      job log.'
                    minimum: 0.01
                    maximum: 1000
                  max_servers:
                    type: integer
                    description: The pool never goes above this.
                    minimum: 0
                    maximum: 10000000
                    nullable: true
              energy:
                type: object
                description: What electricity costs, and how much of it a server draws.
                properties:
                  price_per_kwh:
                    type: number
                    description: The fixed price, and the fallback where other prices run out. 0 if you
                      rent servers.
                    minimum: -1000000000.0
                    maximum: 1000000000.0
                  tariff:
                    type: object
                    description: 'Daily prices by their starting time in `control.timezone`: `{07:00:
                      0.3, 22:00: 0.1}`.'
                    additionalProperties:
                      type: number
                      minimum: -1000000000.0
                      maximum: 1000000000.0
                  price_query:
                    type: string
                    description: PromQL for the present price per kWh, asked of `source.url`.
                    maxLength: 4096
                    nullable: true
                  idle_watts:
                    type: number
                    description: Power of a running server with no job.
                    minimum: 0
                    maximum: 1000000000000.0
                  peak_watts:
                    type: number
                    description: Power of a server at full CPU.
                    minimum: 0
                    maximum: 1000000000000.0
                  job_cpu_share:
                    type: number
                    description: The share of its slot's CPU that a job uses.
                    minimum: 0
                    maximum: 1
                  pue:
                    type: number
                    description: Power of the whole facility over that of its servers.
                    minimum: 1
                    maximum: 100
                  indirect_cost_ratio:
                    type: number
                    description: Capital and the like, as a multiple of the electricity bill.
                    minimum: 0
                    maximum: 1000
              control:
                type: object
                description: How decisions are made, and the limits on them.
                properties:
                  epoch:
                    type: string
                    description: Time between decisions. One pool has `1m` by default.
                    pattern: ^(0|(([0-9]+(\.[0-9]+)?|\.[0-9]+) ?(ms|[ywdhms]) ?)+)$
                    maxLength: 64
                  policy:
                    type: string
                    enum:
                    - optimal
                    - lookahead
                    - isolated
                    - single-pool
                    - penalty-capping
                    - percentile
                    - optimal-percentile
                    - always-on
                    description: The rule that sizes the pools. One pool has `lookahead` by default.
                  search:
                    type: string
                    enum:
                    - global
                    - hill-climb
                    - exhaustive
                    - exact
                    description: How the steady-state policies find their optimum.
                  timezone:
                    type: string
                    description: The zone of seasons, schedules and `energy.tariff`, and of files that
                      name none.
                    maxLength: 4096
                  percentile:
                    type: number
                    description: The percentile of forecast error that is exported, and that the percentile
                      policies add.
                    minimum: 0
                    maximum: 100
                  blocking_cap:
                    type: number
                    description: 'For `penalty-capping`: the share of premium jobs that may find their
                      pool full.'
                    minimum: 0
                    exclusiveMinimum: true
                    maximum: 1
                    exclusiveMaximum: true
                  level_smoothing:
                    type: number
                    description: The forecast's level constant. Fitted on the history unless set.
                    minimum: 0
                    exclusiveMinimum: true
                    maximum: 1
                    nullable: true
                  trend_smoothing:
                    type: number
                    description: The forecast's trend constant. Fitted on the history unless set.
                    minimum: 0
                    maximum: 1
                    nullable: true
                  busy_floor:
                    type: boolean
                    description: Never shrink below the busy count. Turn it off where removed servers
                      drain.
                  allow_shedding:
                    type: boolean
                    description: Apply a decision that plans to turn away over half of a class while the
                      farm has room.
                  max_step_up:
                    type: integer
                    description: The most servers that one decision adds to a pool.
                    minimum: 1
                    nullable: true
                  max_step_down:
                    type: integer
                    description: The most servers that one decision takes from a pool.
                    minimum: 1
                    nullable: true
                  scale_down_delay:
                    type: string
                    description: A pool shrinks only to the largest size that was wanted within this time.
                    pattern: ^(0|(([0-9]+(\.[0-9]+)?|\.[0-9]+) ?(ms|[ywdhms]) ?)+)$
                    maxLength: 64
                  min_write_interval:
                    type: string
                    description: After a change, the sizes stay for this long, unless a floor must raise
                      them.
                    pattern: ^(0|(([0-9]+(\.[0-9]+)?|\.[0-9]+) ?(ms|[ywdhms]) ?)+)$
                    maxLength: 64
                  fallback_after:
                    type: string
                    description: How long without good data before the pools grow to their `fallback_servers`.
                    pattern: ^(0|(([0-9]+(\.[0-9]+)?|\.[0-9]+) ?(ms|[ywdhms]) ?)+)$
                    maxLength: 64
                  early_decisions:
                    type: boolean
                    description: Within an epoch, grow when jobs wait or demand surges, and let a queue
                      shed idle servers.
              source:
                type: object
                description: Where demand is read. The URL must be one that the operator allows.
                properties:
                  url:
                    type: string
                    description: The page to scrape, or the base URL of Prometheus.
                    maxLength: 4096
                    nullable: true
                  timeout:
                    type: string
                    description: The most that one request may take, from the name lookup to the last
                      byte.
                    pattern: ^(0|(([0-9]+(\.[0-9]+)?|\.[0-9]+) ?(ms|[ywdhms]) ?)+)$
                    maxLength: 64
                  kind:
                    type: string
                    enum:
                    - scrape
                    - prometheus
                    description: '`scrape` applies selectors to one /metrics page; `prometheus` runs PromQL.'
                  poll:
                    type: string
                    description: Time between readings. It is shortened until a whole number of them fills
                      an epoch.
                    pattern: ^(0|(([0-9]+(\.[0-9]+)?|\.[0-9]+) ?(ms|[ywdhms]) ?)+)$
                    maxLength: 64
                  premium_arrivals:
                    type: string
                    description: Counter of premium jobs that arrived, turned away or not.
                    maxLength: 4096
                  basic_arrivals:
                    type: string
                    description: Counter of basic jobs that arrived, turned away or not.
                    maxLength: 4096
                  premium_rejected:
                    type: string
                    description: Counter of premium jobs turned away.
                    maxLength: 4096
                    nullable: true
                  basic_rejected:
                    type: string
                    description: Counter of basic jobs turned away.
                    maxLength: 4096
                    nullable: true
                  premium_busy:
                    type: string
                    description: Gauge of jobs running in the premium pool.
                    maxLength: 4096
                    nullable: true
                  basic_busy:
                    type: string
                    description: Gauge of jobs running in the basic pool.
                    maxLength: 4096
                    nullable: true
                  arrivals:
                    type: string
                    description: 'For one pool: counter of jobs that arrived, turned away or not.'
                    maxLength: 4096
                    nullable: true
                  started:
                    type: string
                    description: 'For one pool: counter of jobs that started.'
                    maxLength: 4096
                    nullable: true
                  finished:
                    type: string
                    description: 'For one pool: counter of jobs that finished.'
                    maxLength: 4096
                    nullable: true
                  refused:
                    type: string
                    description: 'For one pool: counter of jobs turned away.'
                    maxLength: 4096
                    nullable: true
                  busy:
                    type: string
                    description: 'For one pool: gauge of jobs running. It is enough by itself.'
                    maxLength: 4096
                    nullable: true
                  waiting:
                    type: string
                    description: 'For one pool: gauge of jobs waiting.'
                    maxLength: 4096
                    nullable: true
                  servers:
                    type: string
                    description: 'For one pool: gauge of all its servers, to compare with ours in dry-run
                      and replay.'
                    maxLength: 4096
                    nullable: true
                  pod_label:
                    type: string
                    description: The label that names a worker's pod, so that busy pods and removed pods
                      are known.
                    maxLength: 4096
                    nullable: true
                  absent_as_zero:
                    type: boolean
                    description: Read a series that does not exist as 0 if its exporter is seen to be
                      alive.
              actuator:
                type: object
                description: What is resized. It must be in this namespace, and of a kind that is allowed.
                properties:
                  url:
                    type: string
                    description: 'For `webhook`: where to POST the sizes. The credentials and TLS files
                      are for this URL.'
                    maxLength: 4096
                    nullable: true
                  timeout:
                    type: string
                    description: The most that one request may take, from the name lookup to the last
                      byte.
                    pattern: ^(0|(([0-9]+(\.[0-9]+)?|\.[0-9]+) ?(ms|[ywdhms]) ?)+)$
                    maxLength: 64
                  kind:
                    type: string
                    enum:
                    - mock
                    - kubernetes
                    - webhook
                    - agones
                    description: Where the sizes go. `mock` only remembers them, and `agones` is set by
                      that preset.
                  premium:
                    type: string
                    description: 'For `kubernetes`: the premium pool, such as `deployment/x` or `fleets.agones.dev/x`.'
                    maxLength: 4096
                    nullable: true
                  basic:
                    type: string
                    description: 'For `kubernetes`: the basic pool.'
                    maxLength: 4096
                    nullable: true
                  target:
                    type: string
                    description: 'For `kubernetes`: the workload of a farm of one pool.'
                    maxLength: 4096
                    nullable: true
                  field:
                    type: string
                    description: 'For a `target` with no scale subresource: the integer to set, such as
                      `spec.minRunners`.'
                    maxLength: 4096
                    nullable: true
                  namespace:
                    type: string
                    description: If set, it must be the ScaledPool's own namespace.
                    maxLength: 4096
                    nullable: true
            x-kubernetes-validations:
            - rule: '!(has(self.pool) && has(self.pool.min_servers) && has(self.farm) && has(self.farm.servers)
                && self.pool.min_servers > self.farm.servers)'
              message: pool.min_servers is above farm.servers; lower the one or raise the other
            - rule: '!(has(self.premium) && has(self.premium.min_servers) && has(self.farm) && has(self.farm.servers)
                && self.premium.min_servers > self.farm.servers)'
              message: premium.min_servers is above farm.servers; lower the one or raise the other
            - rule: '!(has(self.basic) && has(self.basic.min_servers) && has(self.farm) && has(self.farm.servers)
                && self.basic.min_servers > self.farm.servers)'
              message: basic.min_servers is above farm.servers; lower the one or raise the other
            - rule: '!(has(self.premium) && has(self.premium.min_servers) && has(self.premium.max_servers)
                && self.premium.min_servers > self.premium.max_servers)'
              message: premium.min_servers is above premium.max_servers; lower the one or raise the other
            - rule: '!(has(self.basic) && has(self.basic.min_servers) && has(self.basic.max_servers) &&
                self.basic.min_servers > self.basic.max_servers)'
              message: basic.min_servers is above basic.max_servers; lower the one or raise the other
            - rule: '!(has(self.energy) && has(self.energy.idle_watts) && has(self.energy.peak_watts)
                && self.energy.idle_watts > self.energy.peak_watts)'
              message: energy.idle_watts is above energy.peak_watts; lower the one or raise the other
            - rule: '!(has(self.premium) && has(self.premium.min_servers) && has(self.basic) && has(self.basic.min_servers)
                && has(self.farm) && has(self.farm.servers) && self.premium.min_servers + self.basic.min_servers
                > self.farm.servers)'
              message: premium.min_servers and basic.min_servers add up to more than farm.servers; lower
                one
            - rule: '!(has(self.pool) && has(self.pool.wait_cost_per_hour) && has(self.pool.cost_per_refusal))'
              message: pool.wait_cost_per_hour and pool.cost_per_refusal are set together; keep one
            - rule: '!(has(self.pool) && has(self.pool.wait_cost_per_hour) && has(self.pool.goal))'
              message: pool.wait_cost_per_hour and pool.goal are set together; keep one
            - rule: '!(has(self.pool) && has(self.pool.cost_per_refusal) && has(self.pool.goal))'
              message: pool.cost_per_refusal and pool.goal are set together; keep one
            - rule: '!(has(self.pool) && has(self.pool.cost_per_refusal) && has(self.pool.when_full) &&
                self.pool.when_full == ''wait'')'
              message: 'pool.cost_per_refusal does not go with pool.when_full: wait; remove one'
            - rule: '!(has(self.pool) && has(self.pool.wait_cost_per_hour) && has(self.pool.when_full)
                && self.pool.when_full == ''refuse'')'
              message: 'pool.wait_cost_per_hour does not go with pool.when_full: refuse; remove one'
            - rule: '!((has(self.pool) || has(self.preset) && has(self.preset.name) || has(self.actuator)
                && has(self.actuator.target)) && (has(self.premium) || has(self.basic) || has(self.actuator)
                && has(self.actuator.premium) || has(self.actuator) && has(self.actuator.basic)))'
              message: pool, preset and actuator.target are for one pool, and premium and basic for two;
                keep one kind
          status:
            type: object
            description: What the operator last saw and decided. The counts are those of all pools together.
            properties:
              observedGeneration:
                type: integer
                description: The generation of the spec that it describes.
              operator:
                type: string
                description: The operator that runs it, as NAMESPACE/LEASE.
              target:
                type: string
                description: What is resized.
              mode:
                type: string
                description: control, dry-run or paused.
              reason:
                type: string
                description: The reason of the last decision.
              warnings:
                type: array
                description: What may not work as meant.
                items:
                  type: string
              busy:
                type: integer
                description: Jobs running now.
              waiting:
                type: integer
                description: Jobs waiting now.
              desired:
                type: integer
                description: Servers that the last decision asks for, or spares.
              ready:
                type: integer
                description: Servers that are ready for a job.
              pools:
                type: object
                description: 'For a farm of two pools: the counts of each.'
                additionalProperties:
                  type: object
                  description: One pool.
                  properties:
                    busy:
                      type: integer
                      description: Jobs running now.
                    waiting:
                      type: integer
                      description: Jobs waiting now.
                    desired:
                      type: integer
                      description: Servers that the last decision asks for, or spares.
                    ready:
                      type: integer
                      description: Servers that are ready for a job.
              conditions:
                type: array
                description: Whether the spec is accepted, and whether the farm works.
                items:
                  type: object
                  description: Accepted, Ready, Stalled, Degraded or Warned.
                  properties:
                    type:
                      type: string
                      description: What the condition is about.
                    status:
                      type: string
                      description: True, False or Unknown.
                    reason:
                      type: string
                      description: Why, in one word.
                    message:
                      type: string
                      description: Why, for people.
                    observedGeneration:
                      type: integer
                      description: The generation of the spec that it describes.
                    lastTransitionTime:
                      type: string
                      description: When the status last changed.
                      format: date-time
                  required:
                  - type
                  - status
                x-kubernetes-list-type: map
                x-kubernetes-list-map-keys:
                - type
            default:
              observedGeneration: -1
        required:
        - spec
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: scaledpoolstates.poolwright.io
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: poolwright.io
  scope: Namespaced
  names:
    kind: ScaledPoolState
    plural: scaledpoolstates
    singular: scaledpoolstate
  versions:
  - name: v1alpha1
    served: true
    storage: true
    schema:
      openAPIV3Schema:
        type: object
        description: What the operator has learnt of one ScaledPool. Do not edit it.
        properties:
          data:
            type: object
            description: The saved state.
            x-kubernetes-preserve-unknown-fields: true
