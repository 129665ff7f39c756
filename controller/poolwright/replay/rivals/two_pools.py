"""Runs a rival of two pools in the simulator.

The rivals static, buffer and hpa are all cases of rules.py's `wanted_total`, with other knobs.
"""

import math
from collections.abc import Sequence

from poolwright.control.floors import floors
from poolwright.control.limits import configured_limits
from poolwright.control.measurement import Measurement
from poolwright.model.types import PoolSizes
from poolwright.replay.rivals.rules import STOCK_PERIOD, Knobs, PoolKnobs, stabilised, wanted_total
from poolwright.replay.simulator.farm import Interval
from poolwright.replay.simulator.scalers import Move
from poolwright.replay.simulator.scenario import Scenario

RIVALS = ("static", "buffer", "hpa", "hpa-stock")


def period_of(scenario: Scenario, name: str) -> float:
    """Seconds between a rival's decisions."""
    return STOCK_PERIOD if name == "hpa-stock" else scenario.settings.control.epoch.total_seconds()


class _Rule:
    """A rival's rule for one pool. The pool gets `share` of the rival's servers or spare slots."""

    def __init__(self, knobs: Knobs, slots: int, share: float) -> None:
        self._slots, self._spare_slots = slots, knobs.get("spare", 0) * share
        self._recent: list[tuple[float, int]] = []
        self._knobs = PoolKnobs(
            target=math.inf if "servers" in knobs else knobs.get("target", 1),
            tolerance=knobs.get("tolerance", 0),
            window=knobs.get("window", 0),
            least=1 if "target" in knobs else round(knobs.get("servers", 0) * share),
        )

    def size(self, now: float, busy: float, current: int) -> int:
        wanted = wanted_total(self._knobs, (busy + self._spare_slots) / self._slots, 0, current)
        return stabilised(self._recent, now, self._knobs.window, wanted, current)


class Rival:
    """Sizes one shared pool, or a pool for each class where jobs cannot spill."""

    def __init__(self, scenario: Scenario, name: str, knobs: Knobs) -> None:
        settings = self._settings = scenario.settings
        self.period = period_of(scenario, name)
        self._limits = configured_limits(settings)
        self._allowed = self._limits.allowed
        self._has_schedule = any(pool.schedule for pool in settings.pools)
        shares = (1.0,) if scenario.spills else scenario.class_shares
        self._rules = [_Rule(knobs, settings.farm.slots_per_server, share) for share in shares]

    def first_sizes(self, loads: tuple[float, ...]) -> PoolSizes:
        return self._sizes(-math.inf, loads, (0,) * len(loads))

    def decide(self, interval: Interval, covered: float) -> Move:
        if not covered:  # in a gap of the trace, every policy holds its sizes
            return Move(interval.sizes)
        if self._has_schedule:
            due = floors(self._settings, Measurement(), interval.end, self.period)
            self._allowed = self._limits.with_floors(due).allowed
        return Move(self._sizes(interval.end, interval.busy, interval.sizes))

    def _sizes(self, now: float, busy: Sequence[float], current: PoolSizes) -> PoolSizes:
        allowed = self._allowed
        if len(self._rules) > 1:
            pools = zip(self._rules, busy, current, strict=True)
            return allowed.nearest([rule.size(now, jobs, size) for rule, jobs, size in pools])
        total = self._rules[0].size(now, sum(busy), sum(current))
        # The premium pool gets its minimum, or more if the shared pool cannot hold the rest.
        unshared = max(allowed.low[0], min(total, allowed.total) - allowed.high[-1])
        return allowed.nearest((unshared, total - unshared))
