"""The daemon's parts for the demo: generated demand on a simulated farm.

One pool is simulated twice, on the same jobs: once sized by Poolwright and once by a stock rule.
The rule has also run the pool before the demo begins, which gives Poolwright a history to read.
"""

import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from poolwright.actuators.base import Actuator, Pools, Resize
from poolwright.control.measurement import Measurement
from poolwright.daemon.build import make_prices
from poolwright.daemon.clock import SimulatedClock
from poolwright.daemon.farm.parts import Parts
from poolwright.daemon.farm.score import Usage
from poolwright.errors import InputError
from poolwright.model.pool_plan import jobs_wait
from poolwright.model.types import PoolSizes
from poolwright.replay.rivals.rules import STOCK_PERIOD, PoolKnobs, stabilised, wanted_total
from poolwright.replay.simulator.farm import Interval, SimulatedFarm
from poolwright.replay.simulator.jobs import Jobs, JobStream
from poolwright.replay.simulator.queues import open_farm
from poolwright.settings import Settings
from poolwright.settings.load import changed, offline
from poolwright.sources.base import Source
from poolwright.traces.demand import Demand

# Each class has a mean load, as a share of the farm's slots, and the hour of its peak.
_CLASSES = {"premium": (0.3, 14), "basic": (0.25, 18), "main": (0.3, 15)}
_BATCH_SHARE, _BATCH_SECONDS = 0.15, 10  # one pool gets jobs for this share of its slots each hour
_HPA = PoolKnobs(target=0.85)  # of targets in steps of 0.05, the cheapest on the default demo
_SPARE_SHARE = 0.1  # of the farm; the stock rule for single use is a fixed number of spares
_MOST_JOBS = 5_000_000  # in an epoch, or running at once
_MOST_PAST_JOBS, _MOST_PAST_EPOCHS = 200_000, 2016  # so that the demo starts in a moment
_DAY, _HOUR, _QUARTER = 86400, 3600, 900


def demo_parts(
    settings: Settings, epochs: int | None, speed: float | None
) -> tuple[Settings, Parts]:
    """Whatever the settings say, the demo reads no real source and writes no pool or state."""
    epoch, length = settings.control.epoch, settings.farm.mean_job_length
    settings = changed(offline(settings), {"source.poll": epoch / (4 if settings.pool else 8)})
    jobs_an_epoch = sum(_loads(settings).values()) * (epoch / length)
    if max(jobs_an_epoch, sum(_loads(settings).values())) > _MOST_JOBS:
        raise InputError(
            f"the demo simulates each job, and at most {_MOST_JOBS:,} an epoch; lower "
            "farm.servers, farm.slots_per_server or control.epoch, or raise farm.mean_job_length"
        )
    # The demo starts at a quarter past, so that Poolwright has taken over before the first batch.
    start, step = time.time() // _HOUR * _HOUR + _QUARTER, epoch.total_seconds()
    past_days = 2 if settings.pool else 21
    count = math.ceil(min(past_days * _DAY / step, _MOST_PAST_JOBS / jobs_an_epoch))
    # The history stops a poll before the start, so that the first poll covers some time.
    last_poll = start - settings.source.poll.total_seconds()
    edges = [last_poll - ago * step for ago in range(min(count, _MOST_PAST_EPOCHS), -1, -1)]

    ours = _StockFarm(settings, edges[0])
    past = [ours.measure_until(end) for end in edges[1:]]
    stock = _StockFarm(settings, edges[0]) if settings.pool else None
    if stock:
        stock.run_until(last_poll)
    # The history gives the first decision at once, so it counts as the first epoch.
    clock = SimulatedClock(start, start + ((epochs or math.inf) - 1) * step)
    return settings, Parts(
        _FarmSource(ours.farm, settings.pool_names, past),
        _FarmActuator(ours.farm),
        clock,
        prices=make_prices(settings),
        speed=speed or step,
        backfill_wait_seconds=None,
        comparison=stock,
    )


def _loads(settings: Settings) -> dict[str, float]:
    slots = max(settings.farm.servers * settings.farm.slots_per_server, 1)
    return {name: _CLASSES[name][0] * slots for name in settings.pool_names}


def _jobs(settings: Settings, start: float) -> Iterator[Jobs]:
    """Generate a daily cycle with some noise, and a flash crowd every third day or so."""
    random, length = np.random.default_rng(0), settings.farm.mean_job_length.total_seconds()
    for day in itertools.count():
        first, last = start + day * _DAY, start + (day + 1) * _DAY
        quarters = np.arange(first // _QUARTER * _QUARTER, last + _QUARTER, _QUARTER)
        hours = quarters[quarters % _HOUR == 0]
        edges = np.unique(np.concatenate([quarters, hours + _BATCH_SECONDS]).clip(first, last))
        starts, ends = edges[:-1], edges[1:]
        level = 1 + random.normal(0, 0.03, 24)[(starts // _HOUR % 24).astype(int)]
        if day and random.random() < 1 / 3:
            level += 0.6 * np.exp(-(((starts - random.choice(starts)) / 5400) ** 2))
        counts = {}
        for name, load in _loads(settings).items():
            angle = 2 * np.pi * ((starts + ends) / 2 - _HOUR * _CLASSES[name][1]) / _DAY
            counts[name] = level * load / length * (ends - starts) * (1 + 0.35 * np.cos(angle))
        if settings.pool:
            slots = settings.farm.servers * settings.farm.slots_per_server
            counts["main"] += _BATCH_SHARE * slots * (ends % _HOUR == _BATCH_SECONDS)
        yield from JobStream(Demand(starts, ends, counts), length).batches(day)


class _StockFarm:
    """A simulated farm under the stock rule: an HPA, or a fixed size for two pools or spares."""

    def __init__(self, settings: Settings, start: float) -> None:
        self._settings, servers = settings, settings.farm.servers
        shares = [1.5 * _CLASSES[name][0] for name in settings.pool_names]
        sizes = tuple(math.ceil(share * servers) for share in shares)
        self.other_name = f"An HPA at {_HPA.target:.0%}"
        if settings.single_use:
            sizes = (math.ceil(_SPARE_SHARE * servers),)
            self.other_name = f"A buffer of {sizes[0]}"
        self._recently_wanted: list[tuple[float, int]] = []
        opened = start - 3 * settings.farm.mean_job_length.total_seconds()  # to be busy by `start`
        self.farm = open_farm(settings, _jobs(settings, opened), sizes, opened)
        self.farm.run_until(start)

    def run_until(self, end: float) -> Interval:
        if not self._settings.pool or self._settings.single_use:
            return self.farm.run_until(end)
        whole = self._hpa_step(end)
        while self.farm.now < end:
            whole = whole.followed_by(self._hpa_step(end))
        return whole

    def measure_until(self, end: float) -> Measurement:
        interval, names = self.run_until(end), self._settings.pool_names
        in_use = sum(interval.busy + interval.waiting) if self._settings.single_use else 0
        servers = {name: size + in_use for name, size in zip(names, interval.sizes, strict=True)}
        return replace(interval.measurement(names), servers=servers)

    def compare(
        self, now: float, poll: Measurement, ours: PoolSizes, actual: PoolSizes, job_seconds: float
    ) -> tuple[Usage, Usage]:
        interval = self.run_until(now)
        other = interval.measurement(self._settings.pool_names)
        return self._usage(ours, poll), self._usage(interval.sizes, other)

    def _usage(self, sizes: PoolSizes, poll: Measurement) -> Usage:
        busy, waiting = poll.total_busy, poll.total_waiting
        is_short = bool(waiting if jobs_wait(self._settings) else sum(poll.rejected.values()))
        return Usage.of(self._settings, sum(sizes), busy, waiting, is_short)

    def _hpa_step(self, end: float) -> Interval:
        farm = self._settings.farm
        interval = self.farm.run_until(min(self.farm.now + STOCK_PERIOD, end))
        (size,) = interval.sizes
        load = sum(interval.busy + interval.waiting) / farm.slots_per_server
        wanted = max(wanted_total(_HPA, load, 0, size), 1)
        wanted = stabilised(self._recently_wanted, interval.end, _HPA.window, wanted, size)
        self.farm.resize((min(wanted, farm.servers),))
        return interval


class _FarmSource(Source):
    def __init__(
        self, farm: SimulatedFarm, names: tuple[str, ...], past: list[Measurement]
    ) -> None:
        self._farm, self._names, self._past = farm, names, past

    def read(self, now: float) -> Measurement:
        return self._farm.run_until(now).measurement(self._names)

    def history(
        self, end: float, step: float, count: int, progress: object = None
    ) -> Sequence[Measurement]:
        return self._past[-count:]


class _FarmActuator(Actuator):
    def __init__(self, farm: SimulatedFarm) -> None:
        self._farm = farm

    def read(self) -> Pools:
        return Pools(self._farm.sizes, self._farm.ready)

    def write(self, resize: Resize, may_write: Callable[[], bool]) -> PoolSizes:
        self._farm.resize(resize.sizes)
        return resize.sizes
