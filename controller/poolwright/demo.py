"""The daemon's parts for the demo: generated demand on a simulated farm."""

import itertools
import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from poolwright.actuators.base import Actuator, Pools, Resize
from poolwright.control.measurement import Measurement
from poolwright.control.planning import plan
from poolwright.daemon.clock import SimulatedClock
from poolwright.daemon.farm.parts import Parts
from poolwright.errors import InputError
from poolwright.model.types import Loads, PoolSizes, Sizes
from poolwright.replay.simulator.farm import SimulatedFarm
from poolwright.replay.simulator.jobs import Jobs, JobStream
from poolwright.settings import Settings
from poolwright.settings.load import changed
from poolwright.sources.base import Source
from poolwright.traces.demand import Demand
from poolwright.traces.prices.price_file import PriceFile

_POLLS_AN_EPOCH = 8
_SHARES = Loads(0.3, 0.25)  # of the farm's slots: the paper's mean loads
_MOST_JOBS = 5_000_000  # in an epoch, or running at once
_DAY, _ROW = 86400, 900


def demo_parts(
    settings: Settings, epochs: int | None, speed: float | None
) -> tuple[Settings, Parts]:
    """Whatever the settings say, the demo reads no real source and writes no pool or state."""
    epoch, length = settings.control.epoch, settings.farm.mean_job_length
    settings = changed(
        settings, {"source": {}, "source.poll": epoch / _POLLS_AN_EPOCH, "energy.price_query": None}
    )
    slots = max(settings.farm.servers * settings.farm.slots_per_server, 1)
    loads = Loads(*(share * slots for share in _SHARES))
    if sum(loads) * max(epoch / length, 1) > _MOST_JOBS:
        raise InputError(
            f"the demo simulates each job, and at most {_MOST_JOBS:,} an epoch; lower "
            "farm.servers, farm.slots_per_server or control.epoch, or raise farm.mean_job_length"
        )
    start = time.time() // 3600 * 3600
    opened = start - 3 * length.total_seconds()  # so that the farm is busy from the first poll
    first = plan(settings, *loads)
    sizes = Sizes(first.premium_servers, first.basic_servers)
    farm = SimulatedFarm(settings.farm, _jobs(loads, length.total_seconds(), opened), sizes, opened)
    farm.run_until(start)
    clock = SimulatedClock(start, start + (epochs or math.inf) * epoch.total_seconds())
    prices = PriceFile(settings).current if settings.energy.price_file else None
    speed = speed or epoch.total_seconds()
    return settings, Parts(
        _FarmSource(farm), _FarmActuator(farm), clock, prices=prices, speed=speed
    )


class _FarmSource(Source):
    def __init__(self, farm: SimulatedFarm) -> None:
        self._farm = farm

    def read(self, now: float) -> Measurement:
        window = self._farm.run_until(now)
        return Measurement(
            covered_seconds=window.end - window.start,
            arrivals=dict(zip(Sizes._fields, window.arrivals, strict=True)),
            rejected=dict(zip(Sizes._fields, window.rejected, strict=True)),
            busy=dict(zip(Sizes._fields, window.busy, strict=True)),
        )


class _FarmActuator(Actuator):
    def __init__(self, farm: SimulatedFarm) -> None:
        self._farm = farm

    def read(self) -> Pools:
        return Pools(self._farm.sizes, self._farm.ready)

    def write(self, resize: Resize, may_write: Callable[[], bool]) -> PoolSizes:
        self._farm.resize(Sizes(*resize.sizes))
        return resize.sizes


def _jobs(loads: Loads, length: float, start: float) -> Iterator[Jobs]:
    """Day after day: a daily cycle, some noise, and a flash crowd every third day or so."""
    random = np.random.default_rng(0)
    for day in itertools.count():
        starts = np.arange(0, _DAY, _ROW, dtype=np.float64) + (start + day * _DAY)
        level = 1 + np.repeat(random.normal(0, 0.03, 24), len(starts) // 24)
        if day and random.random() < 1 / 3:
            level += 0.6 * np.exp(-(((starts - random.choice(starts)) / 5400) ** 2))
        premium, basic = (
            load / length * _ROW * level * (1 + 0.35 * np.cos(2 * np.pi * (starts - peak) / _DAY))
            for load, peak in zip(loads, (14 * 3600, 18 * 3600), strict=True)
        )
        yield from JobStream(Demand(starts, starts + _ROW, premium, basic), length).batches(day)
