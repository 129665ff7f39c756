"""All that a simulation needs, apart from the policy and the seed."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from poolwright.control.floors import floors
from poolwright.control.limits import configured_limits
from poolwright.control.measurement import Measurement
from poolwright.model.prices import Prices
from poolwright.model.types import Array
from poolwright.replay.simulator.jobs import JobStream
from poolwright.replay.simulator.terms import Terms
from poolwright.settings import Settings
from poolwright.traces.demand import Demand

_USUAL_FILL = 0.55  # the share of the farm that the paper's mean load fills
_LOG_STEP, _MOST_LOG_STEPS = 15.0, 500_000  # a longer job log is sampled at longer steps


class RealGauges(NamedTuple):
    """What the real farm's gauges read at the end of each row of the demand. NaN is not known."""

    step: float  # seconds
    servers: Array
    busy: Array
    waiting: Array
    rejected: Array  # jobs, in the row

    @classmethod
    def of_log(cls, demand: Demand) -> "RealGauges | None":
        """Work out the gauges from a job log with queue times. Their step is not the demand's."""
        log = demand.jobs
        if log is None or log.waits is None or demand.scaled:
            return None
        ran = np.isfinite(log.waits + log.lengths)
        arrived, started = log.times[ran], (log.times + log.waits)[ran]
        step = max(_LOG_STEP, (demand.end - demand.start) / _MOST_LOG_STEPS)
        now = np.arange(demand.start, demand.end, step)
        arrivals, starts, ends = (
            np.sort(times).searchsorted(now).astype(float)
            for times in (arrived, started, started + log.lengths[ran])
        )
        unknown = np.full(len(now), np.nan)
        return cls(step, unknown, starts - ends, arrivals - starts, unknown)


@dataclass(frozen=True)
class Scenario:
    settings: Settings
    workload: JobStream
    warmup: float  # seconds that train the policies and are not scored
    prices: Prices | None = None  # electricity prices over time, from a file or a tariff
    spills: bool = True  # whether premium jobs may use the basic pool
    reports_busy: bool = True  # whether the controller gets gauges and rejections
    reports_arrivals: bool = True
    real: RealGauges | None = None

    @cached_property
    def terms(self) -> Terms:
        return Terms.of(self.settings)

    @property
    def span(self) -> float:
        return self.workload.demand.end - self.workload.demand.start

    @property
    def load(self) -> float:
        return self.workload.demand.mean_load(self.workload.mean_length)

    @property
    def fitting_load(self) -> float:
        """A round mean load that would suit the farm."""
        farm = self.settings.farm
        return float(f"{_USUAL_FILL * max(farm.servers, 1) * farm.slots_per_server:.2g}")

    @property
    def class_shares(self) -> tuple[float, ...]:
        totals = [float(counts.sum()) for counts in self.workload.demand.counts.values()]
        return tuple(total / (sum(totals) or 1) for total in totals)

    def floors(self, times: Array) -> NDArray[np.int64]:
        """Return the least size that one pool's minimum and schedule allow at each time."""
        if not any(pool.schedule for pool in self.settings.pools):
            return np.full(len(times), self.settings.pools[0].min_servers)
        minutes = times // 60 - self.workload.demand.start // 60
        return np.take(self._floor_by_minute, minutes.astype(np.int64))

    @cached_property
    def _floor_by_minute(self) -> NDArray[np.int64]:
        settings, demand = self.settings, self.workload.demand
        minutes = range(int(demand.start // 60), int(demand.end // 60) + 1)
        due = (floors(settings, Measurement(), 60 * minute, 60) for minute in minutes)
        limits = configured_limits(settings)
        return np.array([limits.with_floors(floor).allowed.low[0] for floor in due])
