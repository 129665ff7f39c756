"""`lookahead` for one pool: size for the need a boot ahead, by what idle time and waits cost."""

import math
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

import numpy as np

from poolwright.durations import format_duration
from poolwright.forecast.activity import Activity
from poolwright.forecast.history import local_seconds
from poolwright.forecast.seasonal import SeasonalForecaster, SeasonalMemory
from poolwright.model.pool_plan import PoolPrices, appraise_pool, late_after, pool_of
from poolwright.model.types import Array
from poolwright.policies.base import Proposal, Reading, SizeRange
from poolwright.policies.job_count import Capacity, JobCount
from poolwright.policies.job_length import JobLength
from poolwright.policies.one_pool.goal import GoalTracker, late_jobs
from poolwright.policies.one_pool.horizon import Horizon
from poolwright.policies.one_pool.need import Need, NeedForecaster, NeedMemory, PoolOutlook
from poolwright.policies.one_pool.sizing import PoolSizing
from poolwright.policies.one_pool.why import explain
from poolwright.settings import Settings

_RECENT_EPOCHS = 256  # a boot or a goal's time of more epochs than this is cut short


@dataclass
class _Memory:
    forecast: SeasonalMemory = field(default_factory=lambda: SeasonalMemory.start(1))
    activity: Activity = field(default_factory=Activity)
    need: NeedMemory = field(default_factory=NeedMemory.start)
    jobs: JobCount = field(default_factory=lambda: JobCount.start(1))
    length: JobLength = field(default_factory=JobLength)
    goal: GoalTracker = field(default_factory=GoalTracker)
    # For each recent epoch, the newest first: its arrivals, and the size in force.
    counts: Array = field(default_factory=lambda: np.zeros(_RECENT_EPOCHS))
    sizes: Array = field(default_factory=lambda: np.zeros(_RECENT_EPOCHS))


class OnePoolPolicy:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._pool = settings, pool_of(settings)
        self._horizon, self._zone = Horizon.of(settings), ZoneInfo(settings.control.timezone)
        self._forecaster = SeasonalForecaster(settings)
        self._needs = NeedForecaster(self._horizon, settings.single_use)
        # Learning and proposing ask for the same forecast.
        self._latest: tuple[JobCount, PoolOutlook, Need] | None = None
        self.memory = _Memory()
        self.fitted_to = (
            f"one pool of {'single-use' if settings.single_use else 'reused'} servers with an "
            f"epoch of {format_duration(settings.control.epoch)} in {settings.control.timezone}"
        )

    def learn(self, reading: Reading) -> None:
        memory, seconds = self.memory, reading.end - reading.start
        before, jobs = memory.jobs, self._jobs_after(reading)
        memory.jobs = jobs
        memory.length.update(before, jobs, reading, memory.length.seconds(self._settings))
        length, rate = memory.length.seconds(self._settings), jobs.arrived / seconds
        (size,) = _real_sizes(reading) or (self._settings.farm.servers,)
        for recent, value in ((memory.counts, rate * self._horizon.epoch), (memory.sizes, size)):
            recent[1:] = recent[:-1] if before.precedes(reading) else value
            recent[0] = value
        arrived = jobs.arrived > (0 if reading.rates else 0.5)
        memory.activity.add(local_seconds(reading.end - seconds / 2, self._zone), seconds, arrived)
        self._forecaster.learn(
            memory.forecast, reading.start, reading.end, np.array([rate]), reading.covered
        )
        self._needs.learn(memory.need, jobs, memory.counts, seconds, length)
        if self._needs.wants_forecast(memory.need, reading.end):
            self._needs.keep(memory.need, self._outlook(jobs)[1], reading.end)
        if self._pool.goal and reading.sizes:
            late, full = self._late_jobs(reading), self._farm_is_full(reading.sizes[0])
            memory.goal.update(self._pool.goal.share, seconds, jobs.arrived, late, full)

    def propose(self, reading: Reading, allowed: SizeRange) -> Proposal:
        settings, memory = self._settings, self.memory
        if reading.whole:
            outlook, need = self._outlook(memory.jobs)
        else:
            outlook, need = self._outlook(self._jobs_after(reading), self._least_rate(reading))
        sizing = PoolSizing.of(settings, self._horizon, outlook, need)
        if settings.control.policy == "always-on":
            (servers,), why = allowed.nearest([allowed.total]), "every server runs"
        else:
            (servers,) = allowed.nearest([self._wanted(sizing, reading)])
            why = explain(sizing, servers, memory.goal)
        load, service = outlook.rate * outlook.length, sizing.service(servers)
        busy = outlook.jobs.running
        if not settings.single_use:
            busy = servers * settings.farm.slots_per_server - service.idle_slots
        plan = appraise_pool(settings, servers, load, outlook.length, service, reading.price, busy)
        errors = memory.forecast.ratios.percentile(settings.control.percentile)
        return Proposal((servers,), plan, errors, why, outlook.jobs.findings)

    def _wanted(self, sizing: PoolSizing, reading: Reading) -> int:
        settings, pool = self._settings, self._pool
        jobs, current = sizing.outlook.jobs, reading.sizes[0] if reading.sizes else 0
        urgency = self.memory.goal.urgency(pool.goal.share) if pool.goal else 1
        servers = sizing.choose(current, PoolPrices.of(settings, reading.price), urgency)
        if jobs.waiting and not settings.single_use:
            in_use = math.ceil(jobs.present / settings.farm.slots_per_server)
            servers = max(servers, min(current, in_use))
        return servers

    def _least_rate(self, partial: Reading) -> float:
        """The arrivals a second that a reading which is not learnt shows for certain."""
        queues = self._pool.when_full == "wait" and not self._pool.single_use
        if queues and partial.busy and partial.waiting is not None:
            return 0  # the gauges hold every job that came, and one batch is no lasting rate
        return sum(partial.rates) * partial.covered / max(partial.covered, self._horizon.epoch)

    def _outlook(self, jobs: JobCount, least_rate: float = 0) -> tuple[PoolOutlook, Need]:
        if self._latest and self._latest[0] is jobs:
            return self._latest[1:]
        memory = self.memory
        forecast = self._forecaster.forecast(memory.forecast)
        if least_rate:
            forecast = forecast.at_least(np.array([least_rate]))
        outlook = PoolOutlook(
            jobs,
            memory.length.seconds(self._settings),
            float(forecast.rates[0]),
            float(memory.forecast.errors.rate_variance(forecast)[0]),
            memory.counts,
            memory.activity.log_ratios(local_seconds(jobs.time + self._horizon.middle, self._zone)),
        )
        self._latest = jobs, outlook, self._needs.forecast(memory.need, outlook)
        return self._latest[1:]

    def _jobs_after(self, reading: Reading) -> JobCount:
        settings, memory = self._settings, self.memory
        slots, most_running, sizes = None, math.inf, _real_sizes(reading)
        if sizes and not settings.single_use:
            # A server is ready if it was asked for through the whole of the last boot.
            earlier = memory.sizes[: self._horizon.boot_epochs * memory.jobs.precedes(reading)]
            slots = (min([sizes[0], *earlier.tolist()]) * settings.farm.slots_per_server,)
            most = max(sizes[0], *memory.sizes[:2]) if reading.actual else settings.farm.servers
            most_running = most * settings.farm.slots_per_server
        capacity = Capacity(slots, self._pool.when_full == "wait", most_running)
        length, is_known = memory.length.seconds(settings), memory.length.is_known(settings)
        return memory.jobs.after(reading, length, capacity, is_known)

    def _late_jobs(self, reading: Reading) -> float:
        """In the window: as the counts show them or, with no such count, as the plan expects."""
        settings, memory, jobs = self._settings, self.memory, self.memory.jobs
        if self._pool.when_full == "refuse" and reading.rejected is not None:
            return jobs.refused
        if self._pool.when_full == "wait" and reading.waiting is not None:
            return late_jobs(
                jobs.waiting, memory.counts, late_after(settings) / self._horizon.epoch
            )
        sizing = PoolSizing.of(settings, self._horizon, *self._outlook(jobs))
        return jobs.arrived * sizing.service(int(memory.sizes[0])).late_share

    def _farm_is_full(self, size: int) -> bool:
        farm = self._settings.farm
        in_use = self.memory.jobs.present if self._settings.single_use else 0
        return size + in_use / farm.slots_per_server >= farm.servers


def _real_sizes(reading: Reading) -> tuple[int, ...] | None:
    return reading.actual or (None if reading.pretended else reading.sizes)
