"""The jobs present at the end of a window, from whichever counts there are.

The busy gauges are used while they can be believed. Without them, the running jobs are estimated
from past arrivals: each ends at random, at the mean job length.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from poolwright.model.types import NEVER
from poolwright.policies.base import Reading

# Where this many jobs should have shown in a gauge, a count of 0 is broken: its chance is 2e-9.
_NEVER_NONE = 20
# Where this many jobs should have arrived and none did, work has stopped, and 0 is believed again.
_WORK_HAS_STOPPED = 8
# A full pool with only a busy gauge hides its demand, so we suppose that it grows by this share a
# minute. That doubles a pool in about two boots of three minutes.
_HIDDEN_GROWTH = 0.1
_MOST_HIDDEN_MINUTES = 3  # of one epoch, since a longer epoch is no more evidence of growth
_OVERCOUNT_DEVIATIONS = 6  # chance puts a count this far above its mean once in a billion


class Capacity(NamedTuple):
    """What the jobs met in a window."""

    slots: tuple[float, ...] | None  # that were ready, in each pool; None if that is not known
    waits: bool = False  # whether a job that finds no free slot stays
    most_running: float = math.inf  # no more jobs than this can really be running
    stuck: float = 0  # jobs that count as waiting though the pool has room

    @classmethod
    def of_two_pools(cls, reading: Reading, slots_per_server: int) -> "Capacity":
        sizes = reading.actual or reading.sizes
        if not sizes:
            return cls(None)
        slots = tuple(size * slots_per_server for size in sizes)
        return cls(slots, most_running=sum(slots) if reading.actual else math.inf)


@dataclass(frozen=True)
class JobCount:
    """Tuples are by pool."""

    busy: tuple[float, ...]
    variance: tuple[float, ...]  # of `busy`, where it is an estimate
    time: float = NEVER
    waiting: float = 0
    arrived: float = 0  # in the window
    refused: float = 0
    counted: bool = False  # whether `busy` is from the gauges
    complete: bool = False  # whether `waiting` or `refused` was counted too, or the pools had room
    by_class: bool = False  # `busy` is by class and not by pool, as the sizes were not known
    unseen: float = 0  # jobs that should have shown since the gauges were last above 0
    missed: float = 0  # arrivals that should have come meanwhile, since the last that did
    overcounted: bool = False  # the gauges show jobs that cannot be running

    @classmethod
    def start(cls, pools: int) -> "JobCount":
        return cls((0.0,) * pools, (0.0,) * pools)

    @property
    def running(self) -> float:
        return sum(self.busy)

    @property
    def present(self) -> float:
        return self.running + self.waiting

    @property
    def findings(self) -> tuple[str, ...]:
        """What is wrong with the busy gauges, by its name in `LIMITS`."""
        if self.overcounted:
            return ("busy_over_slots",)
        return ("busy_gauge_stuck",) if self.unseen >= _NEVER_NONE else ()

    def precedes(self, reading: Reading) -> bool:
        return abs(reading.start - self.time) < reading.seconds / 2

    def after(
        self, reading: Reading, length: float, capacity: Capacity, length_is_known: bool = True
    ) -> "JobCount":
        """The count one reading later.

        The gauges are believed unless they are absent, stuck at 0 or far too high; then the count
        is what the arrivals imply. Until the length is known, nothing says what they should show.
        """
        if reading.end == self.time:
            return self
        expected = self._expected(reading, length, capacity)
        if reading.busy is None:
            return expected
        if not length_is_known:
            return self._counted(reading, expected, length, capacity)
        unseen, missed = self._evidence_against_zero(reading, expected, length)
        if unseen >= _NEVER_NONE:
            return replace(expected, unseen=unseen, missed=missed)
        if self._is_overcounted(sum(reading.busy), expected, capacity):
            # Without a counter there is nothing to estimate from, so the last good count stays.
            kept = expected if reading.rates else replace(self, time=reading.end, counted=False)
            return replace(kept, overcounted=True)
        counted = self._counted(reading, expected, length, capacity)
        return replace(counted, unseen=unseen, missed=missed) if unseen else counted

    def by_pool(self, first_slots: float) -> "JobCount":
        """Put the first class's jobs in the first pool, as far as it has slots for them."""
        if not self.by_class:
            return self
        if len(self.busy) == 1 or self.busy[0] <= first_slots:
            return replace(self, by_class=False)
        busy, variance = (first_slots, self.running - first_slots), (0, sum(self.variance))
        return replace(self, busy=busy, variance=variance, by_class=False)

    def _evidence_against_zero(
        self, reading: Reading, expected: "JobCount", length: float
    ) -> tuple[float, float]:
        """The new `unseen` and `missed`. Both start again at 0 once the gauges are believed."""
        if any(reading.busy or ()):
            return 0, 0
        missed = 0.0
        if reading.rates and not expected.arrived:
            missed = self.missed + expected.running * reading.seconds / length
        if missed >= _WORK_HAS_STOPPED:
            return 0, 0
        return self.unseen + expected.running, missed

    def _is_overcounted(self, shown: float, expected: "JobCount", capacity: Capacity) -> bool:
        """An overcount begins with more jobs than slots, and lasts while it is unexplained."""
        exceeds_slots = shown > max(capacity.most_running, self.running)
        usual = max(expected.running, self.running)
        is_unexplained = is_far_below(usual, shown, _OVERCOUNT_DEVIATIONS)
        return self.time > NEVER and is_unexplained and (exceeds_slots or self.overcounted)

    def _expected(self, reading: Reading, length: float, capacity: Capacity) -> "JobCount":
        """Estimate the count from the arrivals. Jobs that do not fit a pool spill to the next."""
        seconds, waiting = reading.seconds, reading.waiting or 0
        elapsed = self._seconds_of_arrivals(reading)
        stay, kept = math.exp(-elapsed / length), still_running(elapsed, length)
        starts = [rate * elapsed for rate in reading.rates or [0] * len(self.busy)]
        # Stuck jobs that leave the queue were removed from it, and did not start.
        dequeued = max(self.waiting, capacity.stuck) - max(waiting, capacity.stuck)
        starts[-1] = max(starts[-1] + dequeued, 0)

        before = self.by_pool(capacity.slots[0]) if capacity.slots else self
        slots = capacity.slots or [math.inf] * len(self.busy)
        busy, variances, spilled = [], [], 0.0
        for was, variance, started, most in zip(
            before.busy, before.variance, starts, slots, strict=True
        ):
            left, new = was * stay, started * kept + spilled
            variance = variance * stay**2 + left * (1 - stay) + new * (1 - kept)
            mean = left + new
            if not capacity.waits:
                mean, variance = _capped(mean, variance, max(most, left))
            elif waiting > capacity.stuck and reading.busy is None and most < math.inf:
                # Jobs wait only where the pool is full, but it fills only with jobs that started.
                mean = max(mean, min(most, was + started))
            spilled = max(left + new - mean, 0)
            busy.append(mean)
            variances.append(variance)
        refused = sum(reading.rejected) * seconds if reading.rejected else spilled / kept
        return JobCount(
            tuple(busy),
            tuple(variances),
            reading.end,
            waiting,
            arrived=sum(reading.rates) * seconds,
            refused=min(refused, sum(reading.rates) * seconds) if reading.rates else refused,
            by_class=not capacity.slots,
        )

    def _seconds_of_arrivals(self, reading: Reading) -> float:
        """For how long jobs are taken to have come at the rate of this reading.

        That includes a gap before it. Before its first window, the paper's farm is taken to have
        been steady. One pool is not, since a minute's arrivals say too little of its load.
        """
        is_first_of_one_pool = self.time == NEVER and len(self.busy) == 1
        if self.precedes(reading) or is_first_of_one_pool:
            return reading.seconds
        return max(reading.end - self.time, reading.seconds)

    def _counted(
        self, reading: Reading, expected: "JobCount", length: float, capacity: Capacity
    ) -> "JobCount":
        """Take the count from the gauges, and infer what no signal shows."""
        assert reading.busy is not None
        overflow = reading.waiting if capacity.waits else reading.rejected
        has_room = not capacity.slots or reading.busy[-1] < capacity.slots[-1]
        count = JobCount(
            reading.busy,
            (0.0,) * len(reading.busy),
            reading.end,
            expected.waiting,
            expected.arrived,
            expected.refused if reading.rejected else 0,
            counted=True,
            complete=overflow is not None or has_room,
        )
        if not count.complete:
            count = self._with_hidden_jobs(count, reading, length, capacity.waits)
        if not reading.rates:
            count = replace(count, arrived=self._arrivals_by_gauges(count, reading, length))
        return count

    def _with_hidden_jobs(
        self, count: "JobCount", reading: Reading, length: float, waits: bool
    ) -> "JobCount":
        """Add the jobs that a full pool left waiting or refused, where no signal counts them."""
        seconds, running = reading.seconds, count.running
        waited = self.waiting if self.precedes(reading) else 0
        if not reading.rates:
            # The pool is sized as if jobs that it refused had stayed to wait.
            minutes = min(seconds / 60, _MOST_HIDDEN_MINUTES)
            return replace(count, waiting=min(waited + _HIDDEN_GROWTH * running * minutes, running))
        new = max(running - self.running * math.exp(-seconds / length), 0)
        started = new / still_running(seconds, length)
        if waits:
            return replace(count, waiting=max(waited + count.arrived - started, 0))
        return replace(count, refused=max(count.arrived - started, 0))

    def _arrivals_by_gauges(self, count: "JobCount", reading: Reading, length: float) -> float:
        """Without a counter, the arrivals are those that explain the change in the gauges."""
        before = self if self.precedes(reading) and self.counted else count
        stay, kept = math.exp(-reading.seconds / length), still_running(reading.seconds, length)
        arrived = (count.running - before.running * stay) / kept + count.waiting - before.waiting
        if arrived < 0 and before.waiting and not count.waiting:
            # The queue drained faster than the length allows, so only what runs now is known.
            arrived = count.running * (1 - stay) / kept
        return max(arrived, 0) + count.refused


def is_far_below(count: float, mean: float, deviations: float) -> bool:
    """The square root of a Poisson count has a deviation of a half, whatever its mean."""
    return math.sqrt(max(count, 0)) < math.sqrt(max(mean, 0)) - deviations / 2


def still_running(seconds: float, length: float) -> float:
    """The share of the jobs that started over these seconds which still run at their end."""
    return -math.expm1(-seconds / length) * length / seconds


def _capped(mean: float, variance: float, most: float) -> tuple[float, float]:
    """The mean and variance of the lesser of a normal variable and `most`."""
    deviation = math.sqrt(max(variance, 0))
    if abs(most - mean) >= 6 * deviation:
        return (mean, deviation**2) if mean < most else (most, 0)
    z = (most - mean) / deviation
    below, density = math.erfc(-z / math.sqrt(2)) / 2, math.exp(-z * z / 2) / math.sqrt(math.tau)
    short = z * below + density
    spread = max((z * z + 1) * below + z * density - short**2, 0)
    return max(most - deviation * short, 0), variance * spread
