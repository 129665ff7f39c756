"""Arrivals, for platforms that count only the jobs that start or finish.

Every job that has arrived was refused, is still in a gauge, or was counted as it left the gauge.
So the arrivals of an interval are the sum of the changes in all of these.
"""

from collections import deque
from collections.abc import Mapping, Set

from poolwright.sources.series.quantities import Role

_BALANCES: dict[Role, tuple[Role, ...]] = {
    "arrivals": ("arrivals",),
    "started": ("started", "rejected", "waiting"),
    "finished": ("finished", "rejected", "waiting", "busy"),
}
# With only 20 readings, a gauge that is one poll late makes sparse bursts count 1.6% too high.
_READINGS_REMEMBERED = 60


class ArrivalBalance:
    """The arrivals of one class, from the first counter of `_BALANCES` that it has."""

    def __init__(self, configured: Set[Role]) -> None:
        self.counter = next((role for role in _BALANCES if role in configured), None)
        needed = _BALANCES[self.counter] if self.counter else ("busy", "waiting")
        self.roles = tuple(role for role in needed if role in configured)
        self._counted: deque[float] = deque(maxlen=_READINGS_REMEMBERED)
        self._owed = 0.0

    def arrivals(self, changes: Mapping[Role, float]) -> float | None:
        """The arrivals of an interval, from each role's change. None if there are only gauges.

        A gauge and a counter are not read at the same instant, so the balance can be negative.
        Cutting that to 0 would count jobs twice, so it is carried to later intervals. Jobs that
        are cancelled while they wait make it negative too, and no later count makes up for them.
        So the debt is capped at this interval's deficit plus the largest recent count.
        """
        if not self.counter:
            return None
        balance = sum(changes[role] for role in self.roles)
        self._counted.append(changes[self.counter])
        net = balance - self._owed
        self._owed = 0
        if net < 0:
            most_owed = max(-balance, 0) + max(0, *self._counted)
            self._owed = min(-net, most_owed)
        return max(net, 0)
