"""The daemon's parts for the demo: generated demand on a simulated farm."""

import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from poolwright.actuators.base import Actuator, Pools, Resize
from poolwright.control.measurement import Measurement
from poolwright.daemon.build import make_prices
from poolwright.daemon.clock import SimulatedClock
from poolwright.daemon.farm.parts import Parts
from poolwright.errors import InputError
from poolwright.model.types import Array, PoolSizes
from poolwright.replay.simulator.farm import SimulatedFarm
from poolwright.replay.simulator.jobs import Jobs, JobStream
from poolwright.replay.simulator.queues import open_farm
from poolwright.settings import Settings
from poolwright.settings.load import changed, offline
from poolwright.sources.base import Source
from poolwright.traces.demand import Demand

_POLLS_AN_EPOCH = 8
# By class: its mean load as a share of the farm's slots, and the hour of its peak.
_CLASSES = {"premium": (0.3, 14), "basic": (0.25, 18), "main": (0.3, 15)}
_MOST_JOBS = 5_000_000  # in an epoch, or running at once
_MOST_PAST_EPOCHS = 2016
_DAY, _ROW = 86400, 900


def demo_parts(
    settings: Settings, epochs: int | None, speed: float | None
) -> tuple[Settings, Parts]:
    """Whatever the settings say, the demo reads no real source and writes no pool or state."""
    epoch, length = settings.control.epoch, settings.farm.mean_job_length
    settings = changed(offline(settings), {"source.poll": epoch / _POLLS_AN_EPOCH})
    slots = max(settings.farm.servers * settings.farm.slots_per_server, 1)
    loads = {name: _CLASSES[name][0] * slots for name in settings.pool_names}
    if sum(loads.values()) * max(epoch / length, 1) > _MOST_JOBS:
        raise InputError(
            f"the demo simulates each job, and at most {_MOST_JOBS:,} an epoch; lower "
            "farm.servers, farm.slots_per_server or control.epoch, or raise farm.mean_job_length"
        )
    demand = _GeneratedDemand(loads, length.total_seconds())
    start = time.time() // 3600 * 3600
    opened = (
        start - (3 * length + epoch).total_seconds()
    )  # so that the farm is busy from the first poll
    share = 0.1 if settings.single_use else 1.5
    sizes = tuple(math.ceil(share * _CLASSES[name][0] * settings.farm.servers) for name in loads)
    farm = open_farm(settings, demand.jobs(opened), sizes, opened)
    farm.run_until(start - epoch.total_seconds() / _POLLS_AN_EPOCH)
    # The history gives the first decision at once, so it counts as the first epoch.
    clock = SimulatedClock(start, start + ((epochs or math.inf) - 1) * epoch.total_seconds())
    return settings, Parts(
        _FarmSource(farm, demand),
        _FarmActuator(farm),
        clock,
        prices=make_prices(settings),
        speed=speed or epoch.total_seconds(),
        backfill_wait_seconds=None,
    )


class _GeneratedDemand:
    """A daily cycle and some noise, with a flash crowd every third day or so."""

    def __init__(self, loads: dict[str, float], length: float) -> None:
        self.names, self._loads, self._length = tuple(loads), loads, length
        self._random = np.random.default_rng(0)

    def jobs(self, start: float) -> Iterator[Jobs]:
        for day in itertools.count():
            starts = np.arange(0, _DAY, _ROW, dtype=np.float64) + (start + day * _DAY)
            level = 1 + np.repeat(self._random.normal(0, 0.03, 24), len(starts) // 24)
            if day and self._random.random() < 1 / 3:
                level += 0.6 * np.exp(-(((starts - self._random.choice(starts)) / 5400) ** 2))
            counts = {name: level * self._usual(name, starts, _ROW) for name in self.names}
            yield from JobStream(Demand(starts, starts + _ROW, counts), self._length).batches(day)

    def past(self, start: float, step: float) -> Measurement:
        means = {name: self._usual(name, np.array(start), step) for name in self.names}
        arrivals = {name: float(self._random.poisson(mean)) for name, mean in means.items()}
        return Measurement(covered_seconds=step, arrivals=arrivals)

    def _usual(self, name: str, starts: Array, seconds: float) -> Array:
        """The mean arrivals in the `seconds` after each start."""
        angle = 2 * np.pi * (starts + seconds / 2 - 3600 * _CLASSES[name][1]) / _DAY
        return self._loads[name] / self._length * seconds * (1 + 0.35 * np.cos(angle))


class _FarmSource(Source):
    def __init__(self, farm: SimulatedFarm, demand: _GeneratedDemand) -> None:
        self._farm, self._demand = farm, demand

    def read(self, now: float) -> Measurement:
        return self._farm.run_until(now).measurement(self._demand.names)

    def history(
        self, end: float, step: float, count: int, progress: object = None
    ) -> Sequence[Measurement]:
        steps = range(min(count, _MOST_PAST_EPOCHS), 0, -1)
        return [self._demand.past(end - ago * step, step) for ago in steps]


class _FarmActuator(Actuator):
    def __init__(self, farm: SimulatedFarm) -> None:
        self._farm = farm

    def read(self) -> Pools:
        return Pools(self._farm.sizes, self._farm.ready)

    def write(self, resize: Resize, may_write: Callable[[], bool]) -> PoolSizes:
        self._farm.resize(resize.sizes)
        return resize.sizes
