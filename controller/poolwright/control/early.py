"""When to decide before the epoch ends. Such a decision only grows the pools.

The daemon and replay both show each poll to EarlyDecisions, and pass the window that it answers
with to `Controller.interim`.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

from poolwright.control.decision import AnyDecision
from poolwright.control.measurement import Measurement
from poolwright.control.window import Window
from poolwright.model.types import PoolSizes
from poolwright.policies.base import planned_losses
from poolwright.settings import Settings

PROVISIONAL_POLLS = 3
PROVISIONAL_ARRIVALS = 50  # their count is then within about 15% of its mean
# Rejections come in runs even when all goes to plan, so a few, or a small excess, mean nothing.
_FEWEST_REJECTIONS = 20
_FEWEST_POLLS = 2
_MOST_POLLS = 120
_READY_SHARE = 0.9  # a pool with fewer of its servers ready is still starting them


class Trigger(NamedTuple):
    window: Window
    why: str  # goes before the decision's reason
    provisional: bool = False  # then the decision stands even if it changes no size


class EarlyDecisions:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._polls: deque[Measurement] = deque(maxlen=_MOST_POLLS)
        self._overload = _Overload()

    def decided(self, *, epoch_ended: bool) -> None:
        """Call this after each decision that was kept."""
        self._polls.clear()
        if epoch_ended:
            self._overload = _Overload()

    def due(
        self,
        poll: Measurement,
        epoch: Window,
        now: float,
        last: AnyDecision | None,
        sizes: PoolSizes | None,
        ready: PoolSizes | None = None,
    ) -> Trigger | None:
        """`epoch` holds this epoch's polls, `poll` among them. `sizes` are those asked for."""
        if not poll.covered_seconds:
            return None
        settings, plan = self._settings, last and last.expected
        enough = sum(epoch.arrivals.values()) >= PROVISIONAL_ARRIVALS
        if not plan and enough and epoch.polls >= PROVISIONAL_POLLS:
            return Trigger(epoch, "provisional", provisional=True)
        queues = settings.pool and settings.pool.when_full == "wait"
        if not settings.control.early_decisions or (queues and settings.single_use):
            return None  # where servers are used once, the platform serves the waiting jobs
        slots = sum(sizes or ()) * settings.farm.slots_per_server
        waiting = sum(poll.waiting.values())
        if waiting and waiting + sum(poll.busy.values()) > slots:
            return Trigger(epoch, "early, as jobs are waiting")
        if last and plan and (surge := self._surge(poll, now, last, sizes, ready)):
            return Trigger(surge, "early, as rejections are far above plan")
        # Pools that are not empty can wait for the provisional decision or the waiting gauge, and
        # a count of spares says nothing of how many jobs they can take.
        if sizes is None or (slots and (not plan or poll.waiting or settings.single_use)):
            return None
        length = (
            3600 * plan.mean_job_hours if plan else settings.farm.mean_job_length.total_seconds()
        )
        if overload := self._overload.note(poll, now, slots, length):
            return Trigger(overload, "early, as more jobs arrive than the servers can take")
        return None

    def _surge(
        self,
        poll: Measurement,
        now: float,
        last: AnyDecision,
        sizes: PoolSizes | None,
        ready: PoolSizes | None,
    ) -> Window | None:
        """The latest polls, if a class's rejections in them are far above the plan."""
        self._polls.append(poll)
        if not (any(poll.rejected.values()) and last.expected):
            return None
        names, losses = self._settings.pool_names, planned_losses(last.expected)
        rejected, arrived = [0.0] * len(names), [0.0] * len(names)
        for count, each in enumerate(reversed(self._polls), 1):
            for index, name in enumerate(names):
                rejected[index] += each.rejected.get(name, 0)
                arrived[index] += each.arrivals.get(name, 0)
            if count < _FEWEST_POLLS or max(rejected) < _FEWEST_REJECTIONS:
                continue
            surging = [*map(_far_above, rejected, arrived, losses)]
            if any(surging):
                window = Window.of(now, *list(self._polls)[-count:])
                window.start = now - window.covered_seconds
                self._polls.clear()
                coming = self._servers_are_coming(now, last, sizes, ready)
                return window if any(map(bool.__gt__, surging, coming)) else None
        return None

    def _servers_are_coming(
        self, now: float, last: AnyDecision, sizes: PoolSizes | None, ready: PoolSizes | None
    ) -> list[bool]:
        """For each class, whether its servers are still starting, so that rejections must be."""
        if not (ready and sizes):
            since = now - last.time.timestamp()
            return [0 <= since < self._settings.farm.boot_time.total_seconds()] * len(last.sizes)
        asked = [*map(max, sizes, last.sizes)]
        # A class with no servers of its own relies on those of the others.
        return [
            has < _READY_SHARE * size if size else sum(ready) < _READY_SHARE * sum(asked)
            for has, size in zip(ready, asked, strict=True)
        ]


class _Overload:
    """Notices, from arrivals alone, that the pools are empty or far too small.

    It is a leaky bucket: arrivals fill it, and it drains twice as fast as full pools finish jobs.
    """

    def __init__(self) -> None:
        self._level = 0.0
        self._window: Window | None = None  # since the bucket was last empty
        self._decided_on = 0.0  # arrivals
        self._capped = False

    def note(self, poll: Measurement, now: float, slots: int, length: float) -> Window | None:
        drained = 2 * slots * poll.covered_seconds / length
        self._level = max(self._level + sum(poll.arrivals.values()) - drained, 0)
        if not (self._level or self._capped):
            self._window, self._decided_on = None, 0
            return None
        window = self._window = self._window or Window(now - poll.covered_seconds)
        window.add(poll)
        arrivals = sum(window.arrivals.values())
        overflows = self._level > slots + 3 * math.sqrt(slots)
        if not (overflows or self._capped) or not 0 < arrivals >= 2 * self._decided_on:
            return None
        # One job in one poll is no evidence of a flood. So n arrivals are taken for at most n * n
        # erlangs, by spreading them over a longer time, and we decide again each time n doubles.
        seconds = max(window.covered_seconds, length / max(arrivals, 1))
        self._decided_on, self._capped = arrivals, seconds > window.covered_seconds
        return replace(window, start=now - seconds, covered_seconds=seconds, rejected_seconds=0)


def _far_above(rejected: float, arrivals: float, planned_loss: float) -> bool:
    share = min(3 * planned_loss + 0.1, (1 + planned_loss) / 2)
    return rejected >= _FEWEST_REJECTIONS and rejected > share * arrivals
