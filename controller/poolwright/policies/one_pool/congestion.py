"""Tells demand from the backlog that an outage, a bottleneck or our own size has made.

The jobs in a queue say how badly it was served, and not only how much work came. So the policy
learns from the offered jobs: those that a pool without limit would be running. And two kinds of
backlog are no reason to add servers: jobs that no server takes, and jobs behind a bottleneck.
"""

import math
from dataclasses import dataclass

from poolwright.policies.job_count import JobCount, still_running

_STUCK_READINGS = 2  # one may be of two gauges that were scraped at different moments


@dataclass(frozen=True)
class Congestion:
    offered: float = 0  # jobs
    variance: float = 0  # of `offered`
    delayed: float = 0  # jobs that are still present only because they had to wait
    stuck: float = 0  # jobs that count as waiting, and that no server takes
    idle_readings: float = 0  # in a row, in which jobs waited beside a working slot that was free
    proven_slots: float = 0  # the most that have been seen busy, and have not been removed since

    def after(
        self,
        before: JobCount,
        jobs: JobCount,
        length: float,
        seconds: float,
        slots: "Slots",
        behind_bottleneck: bool,
    ) -> "Congestion":
        proven = min(max(self.proven_slots, jobs.running), slots.asked)
        stuck, idle_readings = self._stuck(before, jobs, max(proven, slots.long_asked))
        waited, waiting = max(before.waiting - self.stuck, 0), jobs.waiting - stuck

        # A waiting job makes no progress, so each second it adds 1 / length to the jobs that
        # should have left. That makes `delayed` an exponential moving average of the queue.
        stay, kept = math.exp(-seconds / length), still_running(seconds, length)
        delayed = self.delayed * stay + waited * (kept - stay) + waiting * (1 - kept)
        present = jobs.running + waiting
        by_gauges = max(present - delayed, 0)
        # The larger the correction, the more the arrivals alone are to be trusted.
        new = jobs.arrived * kept
        by_arrivals = min(self.offered * stay + new, present + jobs.variance[0])
        variance = (self.variance * stay + self.offered * (1 - stay)) * stay + new * (1 - kept)
        is_stalled = bool(stuck) and not jobs.running
        if is_stalled:
            by_arrivals = self.offered * stay + new
        weight = 1 if behind_bottleneck or is_stalled else min(delayed / (present + 1e-9), 1)
        offered = by_gauges + weight * (by_arrivals - by_gauges)
        variance = jobs.variance[0] + weight * (variance - jobs.variance[0])
        return Congestion(offered, variance, delayed, stuck, idle_readings, proven)

    def _stuck(self, before: JobCount, jobs: JobCount, working_slots: float) -> tuple[float, float]:
        """The stuck jobs, and the readings in a row that have shown them."""
        if not (jobs.waiting and jobs.counted):
            return min(self.stuck, jobs.waiting), 0
        change, has_free_slot = jobs.waiting - before.waiting, jobs.running + 1 <= working_slots
        # A queue that grows or drains while jobs run is real, whatever the busy gauge says.
        is_overtaken = abs(change) <= 0.1 * min(jobs.arrived, jobs.waiting)
        if has_free_slot and (is_overtaken or not jobs.running):
            readings = self.idle_readings + 1
            return (jobs.waiting if readings >= _STUCK_READINGS else self.stuck), readings
        is_draining = jobs.waiting < 0.99 * self.stuck - 2
        if is_draining:
            return 0, 0
        return min(self.stuck, jobs.waiting), self.idle_readings if self.stuck else 0


@dataclass(frozen=True)
class Slots:
    """Of the pool that the jobs really met."""

    asked: float = math.inf
    long_asked: float = 0  # for so long that they must have booted
