"""Tells demand from the backlog that an outage, a bottleneck or our own size has made.

The jobs in a queue say how badly it was served, and not only how much work came. So the policy
learns from the offered jobs: those that a pool without limit would be running. And two kinds of
backlog are no reason to add servers: jobs that no server takes, and jobs behind a bottleneck.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from poolwright.policies.job_count import JobCount, still_running

_STUCK_READINGS = 2  # one may be of two gauges that were scraped at different moments
# A queue is level while it changes by less than this share of its length, and of the arrivals.
_LEVEL = 0.1
_DRAINED_SHARE, _DRAINED_JOBS = 0.01, 2  # a queue that falls by more than both was not stuck


class Slots(NamedTuple):
    """The slots of the pool that the jobs really met."""

    asked: float = math.inf
    long_asked: float = 0  # those asked for so long ago that they must have booted
    in_use: float = 0  # an upper bound


def is_stalled(stuck: float, jobs: JobCount) -> bool:
    """Whether jobs wait beside servers that should be working, and none runs."""
    return bool(stuck) and not jobs.running


@dataclass(frozen=True)
class Congestion:
    offered: float = 0  # jobs
    variance: float = 0  # of `offered`
    delayed: float = 0  # jobs that are still present only because they had to wait
    stuck: float = 0  # jobs that count as waiting, and that no server takes
    idle_readings: float = 0  # in a row, in which jobs waited beside a working slot that was free
    proven_slots: float = 0  # the most that have been seen busy, and have not been removed since

    @property
    def may_be_stuck(self) -> bool:
        """Whether the queue looks stuck, though not yet for long enough to be sure."""
        return bool(self.idle_readings) and not self.stuck

    def after(
        self,
        before: JobCount,
        jobs: JobCount,
        length: float,
        seconds: float,
        slots: Slots,
        ordinary: float,
        behind_bottleneck: bool,
    ) -> "Congestion":
        """The offered jobs are estimated twice: from the gauges, and from the arrivals.

        Up to `ordinary` waiting jobs are taken as demand, and not as congestion.
        """
        proven = min(max(self.proven_slots, jobs.running if jobs.counted else 0), slots.asked)
        has_free_slot = slots.in_use + 1 <= max(proven, slots.long_asked)
        stuck, idle_readings = self._stuck(before, jobs, has_free_slot)
        waiting = jobs.waiting - stuck
        stay, kept = math.exp(-seconds / length), still_running(seconds, length)

        # A waiting job makes no progress, so each second it adds 1 / length to the jobs that
        # should have left. That makes `delayed` an exponential moving average of the queue.
        at_start = max(before.waiting - self.stuck - ordinary, 0)
        at_end = max(waiting - ordinary, 0)
        delayed = self.delayed * stay + at_start * (kept - stay) + at_end * (1 - kept)
        present, new = jobs.running + waiting, jobs.arrived * kept
        if not waiting:  # the length may be wrong, but the jobs that have just come are not late
            delayed = min(delayed, max(present - new, 0))
        by_gauges = max(present - delayed, 0)

        has_stalled = is_stalled(stuck, jobs)
        by_arrivals = self.offered * stay + new
        if not has_stalled:
            by_arrivals = min(by_arrivals, present + jobs.variance[0])
        variance = (self.variance * stay + self.offered * (1 - stay)) * stay + new * (1 - kept)

        # The more the gauges had to be corrected, the more the arrivals are to be trusted.
        weight = 1 if behind_bottleneck or has_stalled else min(delayed / (present + 1e-9), 1)
        offered = by_gauges + weight * (by_arrivals - by_gauges)
        variance = jobs.variance[0] + weight * (variance - jobs.variance[0])
        if not has_stalled:  # no more are offered than are present, so the error is at most this
            variance = min(variance, jobs.variance[0] + ((present - offered) / 2) ** 2)
        return Congestion(
            max(offered, 0), max(variance, 0), max(delayed, 0), stuck, idle_readings, proven
        )

    def _stuck(self, before: JobCount, jobs: JobCount, has_free_slot: bool) -> tuple[float, float]:
        """The stuck jobs, and the readings in a row that have shown them."""
        if not jobs.waiting:
            return 0, 0
        # A queue that grows or drains while jobs run is real, whatever the busy gauge says.
        is_level = abs(jobs.waiting - before.waiting) <= _LEVEL * min(jobs.arrived, jobs.waiting)
        if has_free_slot and (is_level or not jobs.running):
            readings = self.idle_readings + 1
            return (jobs.waiting if readings >= _STUCK_READINGS else self.stuck), readings
        is_draining = jobs.waiting < (1 - _DRAINED_SHARE) * self.stuck - _DRAINED_JOBS
        if is_draining or not self.stuck:
            return 0, 0
        return min(self.stuck, jobs.waiting), self.idle_readings
