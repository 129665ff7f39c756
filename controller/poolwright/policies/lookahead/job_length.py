"""The mean job length, by Little's law: busy time over jobs finished."""

import math
from dataclasses import dataclass

from poolwright.policies.base import Reading
from poolwright.policies.lookahead.occupancy import Occupancy

_PRIOR_JOBS = 10  # the setting counts as this many jobs
_MEMORY_JOBS = 4000  # enough to know the mean to about 2%
_MEMORY_WINDOWS = 40  # at least: two samples say little about the hours between them
_MOST_WRONG = 30  # further from the setting than this, the counts are not what we think


@dataclass
class JobLength:
    busy_seconds: float = 0
    finished: float = 0

    def update(self, before: Occupancy, after: Occupancy, reading: Reading, slots: int) -> None:
        seconds = reading.end - reading.start
        whole = abs(before.time - reading.start) + seconds - reading.covered < seconds / 10
        if not (before.counted and after.counted and whole):
            return
        if not reading.rejected and reading.sizes:
            room = reading.sizes[1] * slots
            if max(before.basic, after.basic) >= room:
                return  # jobs were turned away, and nobody counted them
        admitted = max(sum(reading.rates) - sum(reading.rejected or ()), 0) * seconds
        kept = math.exp(-min(admitted / _MEMORY_JOBS, 1 / _MEMORY_WINDOWS))
        self.busy_seconds = kept * self.busy_seconds + (before.total + after.total) / 2 * seconds
        self.finished = kept * self.finished + admitted + before.total - after.total

    def mean(self, configured: float) -> float:
        jobs = max(self.finished, 0) + _PRIOR_JOBS
        learnt = (self.busy_seconds + _PRIOR_JOBS * configured) / jobs
        return min(max(learnt, configured / _MOST_WRONG), configured * _MOST_WRONG)
