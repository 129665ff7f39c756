"""Meets a goal by moving the price of waits and refusals, by the late jobs that it sees."""

import math
from dataclasses import dataclass

from scipy.special import betainc

from poolwright.model.types import Array

_DAY = 86400
_GAIN = 2  # the log of the price moves by this much for each day's allowance of extra late jobs
_FEWEST_LATE_JOBS = 20  # a day's allowance counts as at least this, or chance would steer
_STEEPEST_RISE = 0.5  # of the log of the price in an epoch: one wild count cannot flood the pool
_LEAST, _MOST = math.log(0.01), math.log(1000)
_MARGIN = 0.9  # aim a little under the allowance, since the share wanders around the aim


@dataclass
class GoalTracker:
    """The counts are of about the last day."""

    log_urgency: float = 0
    jobs: float = 0
    late: float = 0
    late_when_full: float = 0  # while every server of the farm was in use

    def update(self, share: float, seconds: float, jobs: float, late: float, full: bool) -> None:
        # One wild count must not outweigh the days that follow it.
        weight = min((200 + 0.1 * abs(self.jobs)) / (jobs + 1e-9), 1)
        jobs, late, kept = weight * jobs, weight * late, math.exp(-seconds / _DAY)
        self.jobs, self.late = kept * self.jobs + jobs, kept * self.late + late
        self.late_when_full = kept * self.late_when_full + late * full
        if full:
            return  # no price would have helped, so it must not wind up
        allowed = _MARGIN * (1 - share)
        step = _GAIN * (late - allowed * jobs) / max(allowed * self.jobs, _FEWEST_LATE_JOBS)
        step = min(step, _STEEPEST_RISE)
        self.log_urgency = min(max(self.log_urgency + step, _LEAST), _MOST)

    def urgency(self, share: float) -> float:
        """What multiplies the default price. That price leaves about 5% of jobs late."""
        return math.exp(self.log_urgency) * 0.05 / (1 - share)

    def out_of_reach(self, share: float) -> bool:
        return self.late_when_full > max((1 - share) * self.jobs, 1)


def late_jobs(waiting: float, counts: Array, within_epochs: float) -> float:
    """An estimate of the jobs whose wait passed the limit in the last epoch.

    `counts` are the arrivals of each epoch, the newest first. Jobs start in order, so those that
    wait are the newest. The job that is just at the limit is among them if few enough came later.
    """
    whole, part = divmod(min(within_epochs, len(counts) - 1), 1)
    *newer, count = counts[: int(whole) + 1].tolist()
    waiting -= sum(newer)
    if waiting <= 0 or waiting >= count:
        return float(count) if waiting > 0 else 0
    return float(count * betainc(count - waiting, waiting, 1 - part))
