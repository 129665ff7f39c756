"""`lookahead` for one pool: size for the need a boot ahead, by what idle time and waits cost.

The size has three parts: slots for the demand that is forecast, slots for a backlog, and slots for
a recurring batch that is due. docs/one-pool-method.md has the method.
"""

import math
from typing import NamedTuple

from poolwright.durations import format_duration
from poolwright.model.pool_plan import (
    PoolPlan,
    PoolPrices,
    appraise_pool,
    is_reused_queue,
    jobs_wait,
    late_after,
    pool_of,
)
from poolwright.policies.base import Proposal, Reading, SizeRange
from poolwright.policies.one_pool.backlog import worthwhile_share
from poolwright.policies.one_pool.batches import Preparation, prepare
from poolwright.policies.one_pool.demand import DemandLearner, PoolView
from poolwright.policies.one_pool.goal import wait_in_slots_for_goal
from poolwright.policies.one_pool.horizon import Horizon
from poolwright.policies.one_pool.job_tracker import JobTracker
from poolwright.policies.one_pool.late_jobs import late_jobs
from poolwright.policies.one_pool.memory import PoolMemory
from poolwright.policies.one_pool.sizing import PoolSizing
from poolwright.policies.one_pool.why import cause, details
from poolwright.settings import Settings

_BATCH_ROUNDING = 0.25  # a batch gets one more server only for more than this part of one
_FULL_HEADROOM = 1.1  # a full pool whose waits are not seen grows by this factor with each boot


class _Prices(NamedTuple):
    """In units of what a slot costs."""

    missed: float  # a waiting hour or a refusal, over a slot-hour
    start: float  # a start, in seconds of a server


class OnePoolPolicy:
    def __init__(self, settings: Settings) -> None:
        self.memory = PoolMemory()
        self._settings, self._pool = settings, pool_of(settings)
        self._horizon, self._slots = Horizon.of(settings), settings.farm.slots_per_server
        self._jobs = JobTracker(settings, self._horizon)
        self._demand = DemandLearner(settings, self._horizon, self._jobs)
        self._waits = jobs_wait(settings)
        self._sizes_for_backlog = is_reused_queue(settings)
        kind = "single-use" if settings.single_use else "reused"
        on_nodes = " on shared nodes" if settings.farm.servers_per_node > 1 else ""
        self.fitted_to = (
            f"one pool of {kind} servers{on_nodes} with an "
            f"epoch of {format_duration(settings.control.epoch)} in {settings.control.timezone}"
        )

    def learn(self, reading: Reading) -> None:
        memory, goal = self.memory, self._pool.goal
        self._demand.learn(memory, reading)
        if not (goal and reading.sizes):
            return
        if memory.is_stalled or memory.congestion.may_be_stuck or memory.bottleneck.is_suspected:
            # No price would have started these jobs sooner, so they must not raise it.
            memory.goal.cancel_rise()
            return
        memory.goal.update(
            goal.share,
            reading.seconds,
            memory.jobs.arrived,
            self._late_jobs(reading),
            full=reading.obeyed and self._farm_is_full(reading),
            at_floor=reading.obeyed and reading.at_floor,
        )

    def propose(self, reading: Reading, allowed: SizeRange) -> Proposal:
        settings, memory = self._settings, self.memory
        view = self._demand.view(memory, reading)
        sizing = PoolSizing.of(settings, self._horizon, view.outlook, view.need)
        if settings.control.policy == "always-on":
            (servers,), why = allowed.nearest([allowed.total]), "as every server runs"
        else:
            wanted, batch = self._wanted(view, sizing, reading)
            (servers,) = allowed.nearest([wanted])
            why = cause(settings, view, servers, batch, memory.goal)
        findings = view.jobs.findings
        if view.stuck >= 1:
            findings += ("stuck_backlog",)
        if memory.bottleneck.most_slots:
            findings += ("bottleneck",)
        return Proposal(
            (servers,),
            self._plan(view, sizing, servers, reading.price),
            memory.forecast.ratios.percentile(settings.control.percentile),
            why,
            findings,
            details(sizing, view, servers, memory.goal),
            tuple(batch.words for batch in view.batches),
        )

    def _wanted(
        self, view: PoolView, sizing: PoolSizing, reading: Reading
    ) -> tuple[int, Preparation]:
        """The servers to ask for, and the slots among them that are for a recurring batch."""
        horizon, length = self._horizon, view.outlook.length
        current = reading.sizes[0] if reading.sizes else 0
        prices = self._prices(reading, length)
        saved_seconds = prices.missed * (horizon.shortage if self._waits else 3600)
        batch = prepare(view.batches, reading.end, horizon, saved_seconds, prices.start)
        share = 1.0
        if self._sizes_for_backlog:
            share = worthwhile_share(horizon, length, prices.missed, prices.start)
        for_batch = math.ceil(batch.slots * share / self._slots - _BATCH_ROUNDING)

        if self._grows_at_each_poll(reading):
            # A shortage is seen at the next poll, so it is shorter, and a change can be put off.
            missed = prices.missed * horizon.shortage / horizon.middle
            band = sizing.band(missed, prices.start, view.backlog.jitter())
        else:
            band = sizing.band(prices.missed, prices.start, 0)
        if batch.is_near and not batch.slots:
            servers = current
        elif self._sizes_for_backlog:
            servers = view.backlog.size(band, current - for_batch, share, self._slots)
            servers = max(servers, self._servers_for_deadline(view, reading)) + for_batch
            servers = max(servers, self._servers_for_doubt(view, reading, current))
        else:
            servers = band.size(current - for_batch) + for_batch
        if most_slots := self.memory.bottleneck.most_slots:
            servers = min(servers, math.ceil(most_slots / self._slots))
        return servers, batch

    def _grows_at_each_poll(self, reading: Reading) -> bool:
        sees_waits = self._sizes_for_backlog and reading.waiting is not None
        return sees_waits and self._settings.control.early_decisions

    def _servers_for_deadline(self, view: PoolView, reading: Reading) -> int:
        if not (self._pool.goal and view.backlog.waiting):
            return 0
        deadline = self.memory.goal.deadline(self._settings, self._horizon)
        slots = view.backlog.slots_for_deadline(view.counts, reading.seconds, deadline)
        return math.ceil(slots / self._slots)

    def _servers_for_doubt(self, view: PoolView, reading: Reading, current: int) -> int:
        """The least that a queue needs where a signal is missing, and a backlog could go unseen."""
        jobs, learnt = view.jobs, self.memory.need
        if jobs.counted and not jobs.complete:  # the pool is full, and no gauge shows what waits
            return math.ceil(_FULL_HEADROOM * jobs.running / self._slots)
        if not jobs.counted and reading.waiting is None:
            # A backlog would never be seen, so this is the square-root rule, which builds none.
            # Jobs from before the first reading are unknown, so what runs is kept for them.
            unknown = current * self._slots * math.exp(-learnt.seconds / view.outlook.length)
            load = min(view.backlog.load, jobs.running + unknown)
            return math.ceil((load + math.sqrt(load)) / self._slots)
        if self._jobs.may_have_short_jobs(self.memory, reading):
            slots = self.memory.short_jobs.least_slots(learnt.peak, current * self._slots)
            return math.ceil(slots / self._slots)
        return 0

    def _prices(self, reading: Reading, length: float) -> _Prices:
        prices, goal = PoolPrices.of(self._settings, reading.price), self._pool.goal
        missed = (prices.waiting_hour if self._waits else prices.refusal) / prices.slot_hour
        if goal and self._waits:
            missed = wait_in_slots_for_goal(self._settings, self._horizon, length)
        if goal:
            missed *= self.memory.goal.urgency(goal.share)
        start = 3600 * self._settings.farm.start_cost / (prices.slot_hour * self._slots)
        return _Prices(missed, start)

    def _plan(self, view: PoolView, sizing: PoolSizing, servers: int, price: float) -> PoolPlan:
        settings, outlook, slots = self._settings, view.outlook, servers * self._slots
        service, busy = sizing.service(servers), view.jobs.running
        if self._sizes_for_backlog and view.backlog.waiting:
            wait = view.backlog.mean_wait(slots)
            # The waits of a backlog are spread evenly from 0 to twice their mean.
            late = max(1 - late_after(settings) / (2 * wait + 1e-9), service.late_share)
            idle = min(service.idle_slots, max(slots - view.jobs.present + view.stuck, 0))
            service = service._replace(
                idle_slots=idle, waiting=max(service.waiting, wait * outlook.rate), late_share=late
            )
        if not settings.single_use:
            busy = slots - service.idle_slots
        load = outlook.rate * outlook.length
        return appraise_pool(settings, servers, load, outlook.length, service, price, busy)

    def _late_jobs(self, reading: Reading) -> float:
        """The late jobs of the window, as the counts show them or else as our plan would expect.

        Where the pool did not run at our size, its waits are those of someone else's choice.
        """
        settings, memory, horizon = self._settings, self.memory, self._horizon
        jobs = memory.jobs
        if reading.obeyed and not self._waits and reading.rejected is not None:
            return jobs.refused
        if reading.obeyed and self._waits and reading.waiting is not None:
            within_epochs = late_after(settings) / horizon.epoch
            return late_jobs(self._queue_lengths(reading), memory.counts, within_epochs)
        view = self._demand.view(memory, reading)
        sizing = PoolSizing.of(settings, horizon, view.outlook, view.need)
        servers = self._wanted(view, sizing, reading)[0]
        return jobs.arrived * sizing.service(servers).late_share

    def _queue_lengths(self, reading: Reading) -> list[float]:
        """At each poll, the waiting jobs that a larger pool would have started sooner."""
        memory, most = self.memory, math.inf
        if self._settings.single_use:  # older jobs have had their boot, so no spare would help them
            most = float(memory.counts[: 2 * self._horizon.boot_epochs + 1].sum())
        lengths = reading.queue_lengths or (memory.jobs.waiting,)
        return [min(max(length - memory.congestion.stuck, 0), most) for length in lengths]

    def _farm_is_full(self, reading: Reading) -> bool:
        in_use = self.memory.jobs.present if self._settings.single_use else 0
        return sum(reading.sizes or ()) + in_use / self._slots >= self._settings.farm.servers
