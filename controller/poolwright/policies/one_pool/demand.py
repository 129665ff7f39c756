"""Learns the demand of one pool, and gives the outlook that a decision starts from.

Each window passes through three steps. The jobs present are counted. What congestion added is
taken out, which leaves the offered jobs. Recurring batches are taken out too, since the clock
foresees them. The forecasts learn from the rest.
"""

import math
from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from poolwright.forecast.history import local_seconds
from poolwright.forecast.recurring import DueBatch
from poolwright.forecast.seasonal import SeasonalForecaster
from poolwright.model.pool_plan import has_own_boot, is_reused_queue, jobs_wait
from poolwright.model.types import Array
from poolwright.policies.base import Reading
from poolwright.policies.job_count import JobCount, is_far_below, still_running
from poolwright.policies.one_pool.backlog import Backlog, lasting_load
from poolwright.policies.one_pool.congestion import Congestion
from poolwright.policies.one_pool.goal import usual_wait_in_slots
from poolwright.policies.one_pool.horizon import Horizon
from poolwright.policies.one_pool.job_tracker import JobTracker
from poolwright.policies.one_pool.memory import PoolMemory
from poolwright.policies.one_pool.need import Need, NeedForecaster, PoolOutlook
from poolwright.settings import Settings

_HEAP_DEVIATIONS = 4  # a heap is this far above twice the epoch before it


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
    def __init__(self, settings: Settings, horizon: Horizon, jobs: JobTracker) -> None:
        self._settings, self._horizon, self._jobs = settings, horizon, jobs
        self._zone = ZoneInfo(settings.control.timezone)
        self._forecaster = SeasonalForecaster(settings)
        # The odds against needing the last slot that pays are the price of waiting, in slots.
        # Those of a refusal depend on the job length, and are taken to be long.
        deciding_odds = usual_wait_in_slots(settings) if jobs_wait(settings) else math.inf
        self._needs = NeedForecaster(horizon, has_own_boot(settings), deciding_odds)
        # Learning and deciding ask for the same view, and a decision may ask several times.
        self._latest: tuple[Reading, PoolView] | None = None

    def learn(self, memory: PoolMemory, reading: Reading) -> None:
        follows = memory.jobs.precedes(reading)
        self._jobs.learn(memory, reading)
        seconds, jobs, length = reading.seconds, memory.jobs, memory.length.seconds(self._settings)

        of_batches = memory.recurring.add(reading.start, reading.end, jobs.arrived, self._zone)
        memory.batch_jobs *= math.exp(-seconds / length)
        memory.batch_jobs += of_batches * still_running(seconds, length)
        for recent, value in (
            (memory.counts, jobs.arrived / seconds * self._horizon.epoch),
            (memory.batch_counts, of_batches / seconds * self._horizon.epoch),
            (memory.sizes, self._jobs.real_size(reading)),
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
            jobs = self._jobs.count(memory, reading)
            if not memory.length.busy_seconds:  # nothing is learnt yet, so this is the best guess
                guess = replace(memory.length)
                guess.update(memory.jobs, jobs, reading, length)
                length = guess.seconds(settings)
            congestion = self._jobs.congestion(memory, reading, jobs, length)
            counts = np.append(jobs.arrived, counts)
            sizes = np.append(self._jobs.real_size(reading), sizes)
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

    def _gauges_hold_every_job(self, memory: PoolMemory, reading: Reading) -> bool:
        """Then a heap of jobs is served as a backlog, and need not be taken for a lasting rate."""
        has_gauges = reading.busy is not None and reading.waiting is not None
        return is_reused_queue(self._settings) and has_gauges and memory.need.seconds > 0


def _most_lasting_arrivals(counts: Array) -> float:
    """The most arrivals an epoch that are taken to last. One epoch's heap is not."""
    if not is_far_below(2 * counts[1], counts[0], _HEAP_DEVIATIONS):
        return math.inf
    return max(float(counts[1]), float(counts[1:].mean()))


def _offered(jobs: JobCount, congestion: Congestion) -> JobCount:
    return replace(jobs, busy=(congestion.offered,), variance=(congestion.variance,), waiting=0)
