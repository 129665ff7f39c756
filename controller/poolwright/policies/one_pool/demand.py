"""All that one pool learns of its demand, and the outlook that follows from it.

Each window passes through three steps. The jobs present are counted. What congestion added is
taken out, which leaves the offered jobs. Recurring batches are taken out too, since the clock
foresees them. The forecasts learn from the rest.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from poolwright.forecast.activity import Activity
from poolwright.forecast.history import local_seconds
from poolwright.forecast.recurring import DueBatch, RecurringBatches
from poolwright.forecast.seasonal import SeasonalForecaster, SeasonalMemory
from poolwright.model.pool_plan import has_own_boot, is_reused_queue, pool_of
from poolwright.model.types import Array
from poolwright.policies.base import Reading
from poolwright.policies.job_count import Capacity, JobCount, is_far_below, still_running
from poolwright.policies.job_length import JobLength
from poolwright.policies.one_pool.backlog import Backlog, lasting_load
from poolwright.policies.one_pool.bottleneck import Bottleneck
from poolwright.policies.one_pool.congestion import Congestion, Slots, is_stalled
from poolwright.policies.one_pool.goal import GoalTracker, usual_wait_in_slots
from poolwright.policies.one_pool.horizon import Horizon
from poolwright.policies.one_pool.need import Need, NeedForecaster, NeedMemory, PoolOutlook
from poolwright.policies.one_pool.short_jobs import (
    ShortJobs,
    with_credible_arrivals,
    with_credible_demand,
)
from poolwright.settings import Settings

_RECENT_EPOCHS = 256  # a boot or a goal's time of more epochs than this is cut short
# A server must be working once it has been asked for through this many boots and seconds more.
_SLOWEST_BOOTS, _SLOWEST_SECONDS = 3, 600
_HEAP_DEVIATIONS = 4  # a heap is this far above twice the epoch before it
_GAP_EPOCHS = 4  # after more than this many without a reading, congestion is worked out afresh


def _recent() -> Array:
    return np.zeros(_RECENT_EPOCHS)


@dataclass
class PoolMemory:
    forecast: SeasonalMemory = field(default_factory=lambda: SeasonalMemory.start(1))
    activity: Activity = field(default_factory=Activity)
    need: NeedMemory = field(default_factory=NeedMemory.start)
    recurring: RecurringBatches = field(default_factory=RecurringBatches)
    jobs: JobCount = field(default_factory=lambda: JobCount.start(1))
    length: JobLength = field(default_factory=JobLength)
    congestion: Congestion = field(default_factory=Congestion)
    bottleneck: Bottleneck = field(default_factory=Bottleneck)
    short_jobs: ShortJobs = field(default_factory=ShortJobs)
    goal: GoalTracker = field(default_factory=GoalTracker)
    batch_jobs: float = 0  # of recurring batches, that should still be running
    # For each recent epoch, the newest first.
    counts: Array = field(default_factory=_recent)  # its arrivals
    batch_counts: Array = field(default_factory=_recent)  # those of them that recur
    sizes: Array = field(default_factory=_recent)  # the size that the pool really had at its end

    @property
    def is_stalled(self) -> bool:
        return is_stalled(self.congestion.stuck, self.jobs)


class PoolView(NamedTuple):
    """What one decision starts from."""

    jobs: JobCount  # as they are
    stuck: float  # of its waiting jobs
    outlook: PoolOutlook
    need: Need
    backlog: Backlog
    batches: list[DueBatch]
    counts: Array  # the arrivals of each epoch, with that of the reading first


class DemandLearner:
    def __init__(self, settings: Settings, horizon: Horizon) -> None:
        self._settings, self._horizon = settings, horizon
        self._zone = ZoneInfo(settings.control.timezone)
        self._waits = pool_of(settings).when_full == "wait"
        self._forecaster = SeasonalForecaster(settings)
        # The odds against needing the last slot that pays are the price of waiting, in slots.
        # Those of a refusal depend on the job length, and are taken to be long.
        deciding_odds = usual_wait_in_slots(settings) if self._waits else math.inf
        self._needs = NeedForecaster(horizon, has_own_boot(settings), deciding_odds)
        # Learning and deciding ask for the same view, and a decision may ask several times.
        self._latest: tuple[Reading, PoolView] | None = None

    def learn(self, memory: PoolMemory, reading: Reading) -> None:
        follows = memory.jobs.precedes(reading)
        self._learn_jobs(memory, reading)
        seconds, jobs, length = reading.seconds, memory.jobs, memory.length.seconds(self._settings)

        of_batches = memory.recurring.add(reading.start, reading.end, jobs.arrived, self._zone)
        memory.batch_jobs *= math.exp(-seconds / length)
        memory.batch_jobs += of_batches * still_running(seconds, length)
        for recent, value in (
            (memory.counts, jobs.arrived / seconds * self._horizon.epoch),
            (memory.batch_counts, of_batches / seconds * self._horizon.epoch),
            (memory.sizes, self._real_size(reading)),
        ):
            recent[1:] = recent[:-1] if follows else value
            recent[0] = value

        self._latest = None
        if memory.is_stalled and not reading.rates:
            return  # the gauges of a pool that does no work say nothing of the load
        arrived = jobs.arrived - of_batches
        middle = local_seconds(reading.end - seconds / 2, self._zone)
        # Arrivals that are inferred from gauges are seldom exactly 0.
        memory.activity.add(middle, seconds, arrived > (0 if reading.rates else 0.5))
        rates = np.array([arrived / seconds])
        self._forecaster.learn(memory.forecast, reading.start, reading.end, rates, reading.covered)
        if of_batches and not has_own_boot(self._settings):
            memory.need.open.drop_all()  # they were not meant to foresee the batch
        offered = replace(_offered(jobs, memory.congestion), arrived=arrived)
        counts = memory.counts - memory.batch_counts
        self._needs.learn(memory.need, offered, counts, seconds, length, memory.batch_jobs)
        if memory.need.open.wants_another(reading.end, self._horizon):
            need = self.view(memory, reading).need
            memory.need.open.add(reading.end, need.base, need.levels, need.features)

    def _learn_jobs(self, memory: PoolMemory, reading: Reading) -> None:
        """Learn the count of the jobs, their length, and what holds them up."""
        before, jobs = memory.jobs, self._count(memory, reading)
        has_both_ends = before.precedes(reading) and before.counted and jobs.counted
        if has_both_ends and reading.rates and self._waits and reading.waiting is not None:
            memory.bottleneck.update(before, jobs, reading.seconds)
        if not memory.bottleneck.is_suspected:  # or else jobs are slow only because we add servers
            memory.length.update(before, jobs, reading, memory.length.seconds(self._settings))
        length = memory.length.seconds(self._settings)
        memory.congestion = self._congestion(memory, reading, jobs, length)
        memory.jobs = jobs
        if not memory.is_stalled:
            memory.short_jobs.learn(jobs)

    def view(self, memory: PoolMemory, reading: Reading) -> PoolView:
        """What is known as of this reading.

        A whole reading has been learnt already. Any other is applied here, and changes no memory.
        """
        if self._latest and self._latest[0] is reading:
            return self._latest[1]
        settings, horizon = self._settings, self._horizon
        jobs, congestion = memory.jobs, memory.congestion
        counts, sizes, new_jobs = memory.counts, memory.sizes, 0.0
        forecast = self._forecaster.forecast(memory.forecast)
        length = memory.length.seconds(settings)
        gauges_hold_every_job = self._gauges_hold_every_job(memory, reading)
        if not reading.whole:
            jobs = self._count(memory, reading)
            if not memory.length.busy_seconds:  # nothing is learnt yet, so this is the best guess
                guess = replace(memory.length)
                guess.update(memory.jobs, jobs, reading, length)
                length = guess.seconds(settings)
            congestion = self._congestion(memory, reading, jobs, length)
            counts = np.append(jobs.arrived, counts)
            sizes = np.append(self._real_size(reading), sizes)
            new_jobs = memory.recurring.excess(reading.seconds, jobs.arrived)
            if not gauges_hold_every_job:
                arrivals = sum(reading.rates) * reading.covered
                least_rate = arrivals / max(reading.covered, horizon.epoch)
                forecast = forecast.at_least(np.array([least_rate]))
        other_counts = memory.counts - memory.batch_counts
        rate = float(forecast.rates[0])
        if gauges_hold_every_job:
            rate = min(rate, _most_lasting_arrivals(other_counts) / horizon.epoch)
        outlook = PoolOutlook(
            _offered(jobs, congestion),
            length,
            rate,
            float(memory.forecast.errors.rate_variance(forecast)[0]),
            other_counts,
            memory.activity.log_ratios(local_seconds(reading.end + horizon.middle, self._zone)),
        )
        backlog = Backlog(
            horizon,
            length,
            lasting_load(other_counts, horizon.epoch, length),
            float(other_counts.mean()) / horizon.epoch * length,
            jobs.running,
            jobs.waiting - congestion.stuck,
            congestion.offered,
            sizes * settings.farm.slots_per_server,
        )
        need = self._needs.forecast(memory.need, outlook)
        batches = memory.recurring.upcoming(reading.end, new_jobs, self._zone)
        view = PoolView(jobs, congestion.stuck, outlook, need, backlog, batches, counts)
        self._latest = reading, view
        return view

    def may_have_short_jobs(self, memory: PoolMemory, reading: Reading) -> bool:
        """Whether the jobs of this queue may be too short for its signals to show their length."""
        if reading.rates or not is_reused_queue(self._settings):
            return False
        length = memory.length.seconds(self._settings)
        return memory.short_jobs.are_possible(length, self._horizon.epoch)

    def _gauges_hold_every_job(self, memory: PoolMemory, reading: Reading) -> bool:
        """Then a heap of jobs is served as a backlog, and need not be taken for a lasting rate."""
        has_gauges = reading.busy is not None and reading.waiting is not None
        return is_reused_queue(self._settings) and has_gauges and memory.need.seconds > 0

    def _real_size(self, reading: Reading) -> int:
        """The size that the jobs really met, or that of the whole farm if it is not known."""
        sizes = reading.actual or (None if reading.pretended else reading.sizes)
        return sizes[0] if sizes else self._settings.farm.servers

    def _count(self, memory: PoolMemory, reading: Reading) -> JobCount:
        settings, slots = self._settings, self._settings.farm.slots_per_server
        capacity = Capacity(None, self._waits)
        if not settings.single_use:
            # A server is ready if it was asked for through the whole of the last boot.
            size = self._real_size(reading)
            earlier = memory.sizes[: self._horizon.boot_epochs * memory.jobs.precedes(reading)]
            # A server that was just removed may still be finishing its job.
            most = max(size, *memory.sizes[:2]) if reading.actual else settings.farm.servers
            ready = min([size, *earlier.tolist()])
            capacity = Capacity(
                (ready * slots,), self._waits, most * slots, memory.congestion.stuck
            )
        length, is_known = memory.length.seconds(settings), memory.length.is_known(settings)
        jobs = memory.jobs.after(reading, length, capacity, is_known)
        if self.may_have_short_jobs(memory, reading):
            return with_credible_arrivals(jobs, reading.seconds, length)
        return jobs

    def _congestion(
        self, memory: PoolMemory, reading: Reading, jobs: JobCount, length: float
    ) -> Congestion:
        horizon, before, congestion = self._horizon, memory.jobs, memory.congestion
        if reading.end - before.time > _GAP_EPOCHS * max(reading.seconds, horizon.epoch):
            before, congestion = jobs, Congestion()  # what happened in a gap is not known
        seconds = max(reading.end - before.time, reading.seconds)
        # New jobs wait for a boot under any policy. Long ones then really need their slots later.
        new_jobs = jobs.arrived + float(memory.counts[: horizon.boot_epochs + 1].sum())
        new_and_waiting = min(new_jobs, max(jobs.waiting, before.waiting))
        ordinary = new_and_waiting * math.exp(-horizon.end / length)
        slots = self._slots(memory, reading, jobs, length)
        is_suspected = memory.bottleneck.is_suspected
        congestion = congestion.after(before, jobs, length, seconds, slots, ordinary, is_suspected)
        if self.may_have_short_jobs(memory, reading):
            return with_credible_demand(congestion, jobs)
        return congestion

    def _slots(self, memory: PoolMemory, reading: Reading, jobs: JobCount, length: float) -> Slots:
        horizon, per_server = self._horizon, self._settings.farm.slots_per_server
        in_use = jobs.running
        if jobs.waiting and not jobs.counted:  # the set length may be wrong, hence the margin
            in_use = 2 * min(lasting_load(memory.counts, horizon.epoch, length), jobs.running) + 2
        if self._settings.single_use:
            return Slots(asked=0, in_use=in_use)  # spares say nothing of the slots that work
        is_size_known = reading.actual or (reading.sizes and not reading.pretended)
        if not is_size_known:
            return Slots(in_use=in_use)
        size = min([self._real_size(reading), *(reading.ready or ())])
        epochs = math.ceil((_SLOWEST_BOOTS * horizon.boot + _SLOWEST_SECONDS) / horizon.epoch)
        has_seen_enough = memory.need.seconds >= epochs * horizon.epoch
        long_asked = min(size, memory.sizes[:epochs].min()) if has_seen_enough else 0
        return Slots(size * per_server, float(long_asked) * per_server, in_use)


def _most_lasting_arrivals(counts: Array) -> float:
    """The most arrivals an epoch that are taken to last. One epoch's heap is not."""
    if not is_far_below(2 * counts[1], counts[0], _HEAP_DEVIATIONS):
        return math.inf
    return max(float(counts[1]), float(counts[1:].mean()))


def _offered(jobs: JobCount, congestion: Congestion) -> JobCount:
    return replace(jobs, busy=(congestion.offered,), variance=(congestion.variance,), waiting=0)
