"""Runs a rival of one pool in the full simulator, by the rules of rules.py."""

import math
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from poolwright.forecast.history import local_seconds
from poolwright.model.types import Array, PoolSizes
from poolwright.replay.rivals.rules import STOCK_PERIOD, PoolKnobs, stabilised, wanted_size
from poolwright.replay.simulator.farm import Interval
from poolwright.replay.simulator.scalers import Move, first_pool_size
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.simulator.terms import Terms

POOL_RIVALS = ("stock", "tuned", "scheduled")
ALWAYS_ON = "always-on"
_ZONE_STEP = 900  # seconds; every zone changes its offset on a quarter of an hour
_THURSDAY = 72  # the hour of the week at which Unix time began


def knobs_in_use(knobs: PoolKnobs, terms: Terms) -> dict[str, float]:
    for_a_total = ("target", "tolerance", "window", "least", "waiting_weight")
    unused = for_a_total if terms.single_use else ("share",)
    return {name: value for name, value in knobs._asdict().items() if name not in unused}


def timetable(scenario: Scenario, times: Array) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the local hour of the week at each time, and the pool's floor at that time."""
    zone = ZoneInfo(scenario.settings.control.timezone)
    quarters, quarter = np.unique(times // _ZONE_STEP * _ZONE_STEP, return_inverse=True)
    offsets = [local_seconds(time, zone) - time for time in quarters.tolist()]
    local = times + np.array(offsets)[quarter]
    return ((local // 3600 + _THURSDAY) % 168).astype(np.int64), scenario.floors(times)


class PoolRival:
    period = STOCK_PERIOD

    def __init__(self, scenario: Scenario, knobs: PoolKnobs) -> None:
        demand, self._settings, self._knobs = scenario.workload.demand, scenario.settings, knobs
        self._start, self._terms = demand.start, scenario.terms
        steps = np.arange(math.ceil(scenario.span / self.period))
        self._hours, self._floors = timetable(scenario, demand.start + self.period * steps)
        self._recent: list[tuple[float, int]] = []

    def first_sizes(self, loads: tuple[float, ...]) -> PoolSizes:
        return (first_pool_size(self._settings),)

    def decide(self, interval: Interval, covered: float) -> Move:
        if not covered:  # in a gap of the trace, every policy holds its sizes
            return Move(interval.sizes)
        knobs, farm, terms = self._knobs, self._settings.farm, self._terms
        step = round((interval.end - self._start) / self.period)
        (busy,), (size,), waiting = interval.busy, interval.sizes, sum(interval.waiting)
        kind = terms.single_use, terms.refuses, farm.slots_per_server
        wanted = wanted_size(knobs, kind, busy, waiting, size, int(self._hours[step]))
        if not terms.single_use:
            wanted = stabilised(self._recent, step * self.period, knobs.window, wanted, size)
        return Move((min(max(wanted, int(self._floors[step])), farm.servers),))
