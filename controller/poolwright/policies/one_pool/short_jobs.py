"""Guards for a queue that has gauges alone, and whose jobs may be shorter than an epoch.

Gauges cannot tell a job of a millisecond from one of half a minute. But a queue of such jobs grows
by thousands as soon as the pool is a little too small, and that would pass for a flood of demand.
Only the busy gauge is to be trusted here, since its mean is the load, whatever the length.
"""

import math
from dataclasses import dataclass, replace

from poolwright.policies.job_count import JobCount, still_running
from poolwright.policies.one_pool.congestion import Congestion

# The log of a length that is learnt from the gauges of n epochs is seldom off by more than this
# over the square root of n.
_LENGTH_ERROR = 5
# For this many first epochs, the pool keeps this many times the most jobs seen, if it has them.
_FIRST_EPOCHS, _FIRST_HEADROOM = 15, 2
# The load is a moving average over this many epochs, and the pool stays this many Poisson
# deviations above it. With 5 and 1, a steady load of 10 with cheap waits still overflows at times.
_MEAN_EPOCHS, _HEADROOM = 10, 1.5
# The average is cut to this many deviations above the last two readings, to follow a real fall.
_MOST_DEVIATIONS = 3
# A full pool shows that more slots were needed, but not how many. We learn at most this many times
# those that ran, so a true flood is still learnt within a few boots.
_MOST_GROWTH = 2


@dataclass
class ShortJobs:
    epochs: float = 0  # that have been learnt
    mean_running: float = 0
    last_running: float = 0

    def learn(self, jobs: JobCount) -> None:
        self.epochs = abs(self.epochs) + 1
        self.mean_running += (jobs.running - self.mean_running) / min(self.epochs, _MEAN_EPOCHS)
        # The square root of a Poisson count has a deviation of a half.
        most_root = math.sqrt(max(jobs.running, self.last_running)) + _MOST_DEVIATIONS / 2
        self.mean_running, self.last_running = min(self.mean_running, most_root**2), jobs.running

    def are_possible(self, length: float, epoch: float) -> bool:
        return length < epoch * math.exp(_LENGTH_ERROR / math.sqrt(max(self.epochs, 1)))

    def least_slots(self, peak: float, current: int) -> float:
        """The slots that keep a backlog from forming. `peak` is the most jobs seen lately."""
        load = max(self.mean_running, 0)
        slots = round(load + _HEADROOM * math.sqrt(load))
        if self.epochs < _FIRST_EPOCHS:
            return max(slots, min(_FIRST_HEADROOM * peak, current))
        return slots


def with_credible_arrivals(jobs: JobCount, seconds: float, length: float) -> JobCount:
    most = _most_offered(jobs) / still_running(seconds, length)
    return replace(jobs, arrived=min(jobs.arrived, most))


def with_credible_demand(congestion: Congestion, jobs: JobCount) -> Congestion:
    most = _most_offered(jobs)
    if congestion.offered <= most:
        return congestion
    return replace(congestion, offered=most, variance=min(congestion.variance, most))


def _most_offered(jobs: JobCount) -> float:
    return _MOST_GROWTH * (jobs.running + 1)
