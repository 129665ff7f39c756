"""When to decide before the epoch ends.

Each poll is checked for signs of shortage: jobs that wait, spares that run low, rejections far
above the plan, and arrivals far above what the pools can take. A decision on one of those only
grows the pools. A queue may also shrink, when jobs have ended and left a server idle.
The answer is a window to decide on.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

from poolwright.control.decision import AnyDecision
from poolwright.control.epochs import Epochs
from poolwright.control.measurement import Measurement
from poolwright.model.pool_plan import PoolPlan, is_reused_queue, jobs_wait
from poolwright.model.types import PoolSizes
from poolwright.policies.base import planned_losses
from poolwright.settings import Settings

PROVISIONAL_POLLS = 3
PROVISIONAL_ARRIVALS = 50  # their count is then within about 15% of its mean
# Rejections come in runs even when all goes to plan, so a few, or a small excess, mean nothing.
_FEWEST_REJECTIONS = 20
_FEWEST_POLLS = 2
_MOST_POLLS = 120
_LOW_SPARES = 0.8  # of those in the plan; with more than this left, growth would not pay
_LONGEST_EPOCH_TO_SHRINK_IN = 60  # seconds
_READY_SHARE = 0.9  # a pool with fewer of its servers ready is still starting them


class Trigger(NamedTuple):
    start: float  # of the window, which ends now
    counts: Measurement
    why: str  # goes before the decision's reason
    provisional: bool = False  # then the decision is kept even if it changes no size
    may_shrink: bool = False


class EarlyDecisions:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._polls: deque[Measurement] = deque(maxlen=_MOST_POLLS)
        self._overload = _Overload()
        self._busy = 0.0  # at the last poll
        self._shrinks_early = _shrinks_early(settings)

    def polled(self, poll: Measurement) -> None:
        """Call this when each poll has been dealt with."""
        self._busy = poll.total_busy

    def decided(self, *, epoch_ended: bool) -> None:
        """Call this after each decision that was kept."""
        self._polls.clear()
        if epoch_ended:
            self._overload = _Overload()

    def due(
        self,
        poll: Measurement,
        epochs: Epochs,
        now: float,
        last: AnyDecision | None,
        sizes: PoolSizes | None,
        ready: PoolSizes | None,
    ) -> Trigger | None:
        """`epochs` has counted `poll` already. `sizes` are those asked for."""
        settings, plan = self._settings, last and last.expected
        if not plan and _is_enough_to_start(epochs):
            return Trigger(epochs.start, epochs.counts, "provisional", provisional=True)
        if not settings.control.early_decisions:
            return None
        if settings.single_use and jobs_wait(settings):
            return None  # the platform itself starts a server for each waiting job
        slots = sum(sizes or ()) * settings.farm.slots_per_server
        if trigger := self._by_gauges(poll, epochs, slots, last):
            return trigger
        if last and plan and (surge := self._surge(poll, now, last, sizes, ready)):
            why = "early, as rejections are far above plan"
            return Trigger(now - surge.covered_seconds, surge, why)
        # Pools that are not empty can wait for the provisional decision or the waiting gauge, and
        # a count of spares says nothing of how many jobs they can take.
        has_better_sign = not plan or poll.waiting or settings.single_use
        if sizes is None or (slots and has_better_sign):
            return None
        length = settings.farm.mean_job_length.total_seconds()
        if plan:
            length = 3600 * plan.mean_job_hours
        if flood := self._overload.note(poll, slots, length):
            why = "early, as more jobs arrive than the servers can take"
            return Trigger(now - flood.covered_seconds, flood, why)
        return None

    def _by_gauges(
        self, poll: Measurement, epochs: Epochs, slots: int, last: AnyDecision | None
    ) -> Trigger | None:
        busy, waiting = poll.total_busy, poll.total_waiting
        if waiting and waiting + busy > slots:
            return Trigger(epochs.start, epochs.counts, "early, as jobs are waiting")
        plan, per_server = last and last.expected, self._settings.farm.slots_per_server
        if not (isinstance(plan, PoolPlan) and poll.waiting and poll.busy):
            return None
        # The policy is asked only when the running jobs have changed, which saves time.
        are_spares_low = slots - busy < _LOW_SPARES * plan.idle_servers * per_server
        if busy > self._busy and are_spares_low:
            return Trigger(epochs.start, epochs.counts, "early, as spare servers run low")
        has_idle_server = slots - busy - waiting >= per_server
        if busy < self._busy and has_idle_server and self._shrinks_early:
            why = "early, as jobs have ended"
            return Trigger(epochs.start, epochs.counts, why, may_shrink=True)
        return None

    def _surge(
        self,
        poll: Measurement,
        now: float,
        last: AnyDecision,
        sizes: PoolSizes | None,
        ready: PoolSizes | None,
    ) -> Measurement | None:
        """The counts of the latest polls, if a class's rejections in them are far above plan."""
        self._polls.append(poll)
        if not (any(poll.rejected.values()) and last.expected):
            return None
        names, losses = self._settings.pool_names, planned_losses(last.expected)
        counts = Measurement()
        for polls, earlier in enumerate(reversed(self._polls), 1):
            counts = counts.plus(earlier)
            surging = [
                index
                for index, name in enumerate(names)
                if _is_far_above_plan(counts, name, losses[index])
            ]
            if surging and polls >= _FEWEST_POLLS:
                self._polls.clear()
                starting = self._servers_are_starting(now, last, sizes, ready)
                return None if all(starting[index] for index in surging) else counts
        return None

    def _servers_are_starting(
        self, now: float, last: AnyDecision, sizes: PoolSizes | None, ready: PoolSizes | None
    ) -> list[bool]:
        """For each class, whether its servers are still starting, which explains rejections."""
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
    When it overflows, the arrivals since it was last empty are the window to decide on.

    One job in one poll is no evidence of a flood, so n arrivals are taken for at most n * n
    erlangs. While that cap holds the rate down, we decide again each time that n doubles.
    """

    def __init__(self) -> None:
        self._level = 0.0
        self._counts = Measurement()  # since the bucket was last empty
        self._arrivals_decided_on = 0.0
        self._rate_was_capped = False

    def note(self, poll: Measurement, slots: int, length: float) -> Measurement | None:
        """The window to decide on, if it is time to decide."""
        drained = 2 * slots * poll.covered_seconds / length
        self._level = max(self._level + poll.total_arrivals - drained, 0)
        is_calm = self._level == 0 and not self._rate_was_capped
        if is_calm:
            self._counts, self._arrivals_decided_on = Measurement(), 0
            return None

        self._counts = self._counts.plus(poll)
        arrivals = self._counts.total_arrivals
        overflows = self._level > slots + 3 * math.sqrt(slots)  # by three Poisson deviations
        is_short = overflows or self._rate_was_capped
        have_doubled = arrivals > 0 and arrivals >= 2 * self._arrivals_decided_on
        if not (is_short and have_doubled):
            return None

        # The cap is applied by stretching the window until its load is n * n.
        least_seconds = length / max(arrivals, 1)
        self._rate_was_capped = least_seconds > self._counts.covered_seconds
        self._arrivals_decided_on = arrivals
        seconds = max(self._counts.covered_seconds, least_seconds)
        return replace(self._counts, covered_seconds=seconds, rejected={})


def _shrinks_early(settings: Settings) -> bool:
    """A longer epoch, or a limit on the pace of change, is a wish for fewer changes."""
    control = settings.control
    is_paced = bool(control.max_step_down or control.min_write_interval)
    is_short = control.epoch.total_seconds() <= _LONGEST_EPOCH_TO_SHRINK_IN
    return is_reused_queue(settings) and is_short and not is_paced


def _is_enough_to_start(epochs: Epochs) -> bool:
    polls = round(epochs.counts.covered_seconds / epochs.poll)
    return polls >= PROVISIONAL_POLLS and epochs.counts.total_arrivals >= PROVISIONAL_ARRIVALS


def _is_far_above_plan(counts: Measurement, name: str, planned_loss: float) -> bool:
    rejected = counts.rejected.get(name, 0)
    # Three times the plan and a tenth of the jobs more, but at most halfway to losing them all.
    share = min(3 * planned_loss + 0.1, (1 + planned_loss) / 2)
    return rejected >= _FEWEST_REJECTIONS and rejected > share * counts.arrivals.get(name, 0)
