"""The autoscalers that people run today. They exist in replay only, to be compared with."""

import math
from collections import deque
from collections.abc import Mapping

from poolwright.control.limits import configured_limits
from poolwright.durations import format_duration
from poolwright.model.types import Loads, Sizes
from poolwright.policies.bounds import Bounds
from poolwright.replay.simulator.farm import Interval
from poolwright.replay.simulator.scalers import Move
from poolwright.replay.simulator.scenario import Scenario
from poolwright.traces.files.names import counted

RIVALS = ("static", "buffer", "hpa", "hpa-stock")
STOCK_PERIOD, STOCK_TOLERANCE, STOCK_WINDOW = 15.0, 0.1, 300.0

# static: servers. buffer: spare (slots), window (seconds). hpa: target, tolerance, window.
Knobs = Mapping[str, float]


def period_of(scenario: Scenario, name: str) -> float:
    """Seconds between the decisions of a policy or a rival."""
    return STOCK_PERIOD if name == "hpa-stock" else scenario.settings.control.epoch.total_seconds()


def describe(knobs: Knobs) -> str:
    if "servers" in knobs:
        return f"{knobs['servers']:,.0f} servers"
    window = f", shrinking after {format_duration(knobs['window'])}" if knobs["window"] else ""
    if "spare" in knobs:
        return f"{counted(int(knobs['spare']), 'spare slot')}{window}"
    return f"target {100 * knobs['target']:.3g}%, tolerance {knobs['tolerance']:.0%}{window}"


class _Rule:
    """One rival's rule for one pool, which gets `share` of its servers or spare slots."""

    def __init__(self, knobs: Knobs, slots: int, share: float) -> None:
        self._knobs, self._slots, self._share = knobs, slots, share
        self._wanted: deque[tuple[float, int]] = deque()  # (time, servers), falling

    def size(self, now: float, busy: float, current: int) -> int:
        knobs = self._knobs
        if "servers" in knobs:
            return round(knobs["servers"] * self._share)
        if "spare" in knobs:
            wanted = math.ceil((busy + knobs["spare"] * self._share) / self._slots)
        else:
            needed = busy / self._slots / knobs["target"]
            close = abs(needed - current) <= knobs["tolerance"] * current
            wanted = max(current if close else math.ceil(needed), 1)
        recent = self._wanted
        while recent and recent[-1][1] <= wanted:
            recent.pop()
        recent.append((now, wanted))
        while len(recent) > 1 and recent[0][0] <= now - knobs.get("window", 0):
            recent.popleft()
        return max(wanted, min(recent[0][1], current))


class Rival:
    """Runs one shared pool; where jobs cannot spill, a pool for each class."""

    def __init__(self, scenario: Scenario, name: str, knobs: Knobs) -> None:
        settings, premium = scenario.settings, scenario.premium_share
        self.period = period_of(scenario, name)
        self._bounds = Bounds.of(configured_limits(settings).allowed)
        shares = (1.0,) if scenario.spills else (premium, 1 - premium)
        self._rules = [_Rule(knobs, settings.farm.slots_per_server, share) for share in shares]

    def first_sizes(self, loads: Loads) -> Sizes:
        return self._sizes(-math.inf, loads, Sizes(0, 0))

    def decide(self, window: Interval, covered: float) -> Move:
        if not covered:  # a gap blinds every policy alike
            return Move(window.sizes)
        return Move(self._sizes(window.end, window.busy, window.sizes))

    def _sizes(self, now: float, busy: tuple[float, float], current: Sizes) -> Sizes:
        bounds = self._bounds
        if len(self._rules) == 2:
            pools = zip(self._rules, busy, current, strict=True)
            return bounds.nearest(*(rule.size(now, jobs, size) for rule, jobs, size in pools))
        total = self._rules[0].size(now, busy[0] + busy[1], current[0] + current[1])
        premium = max(bounds.low.premium, min(total, bounds.total) - bounds.high.basic)
        return bounds.nearest(premium, total - premium)
