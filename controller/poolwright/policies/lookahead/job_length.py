"""The mean job length, by Little's law: busy time over jobs finished."""

import math
from dataclasses import dataclass

_PRIOR_JOBS = 10  # the setting counts as this many jobs
_MEMORY_JOBS = 4000  # enough to know the mean to about 2%
_MOST_WRONG = 30  # further from the setting than this, the counts are not what we think


@dataclass
class JobLength:
    busy_seconds: float = 0
    finished: float = 0

    def update(self, before: float, after: float, admitted: float, seconds: float) -> None:
        """`before` and `after` are the running jobs at the two ends of `seconds`."""
        # Two samples say little about the hours between them, so no window counts for too much.
        kept = math.exp(-min(max(admitted, 0) / _MEMORY_JOBS, X["most"]))
        self.busy_seconds = kept * self.busy_seconds + (before + after) / 2 * seconds
        self.finished = kept * self.finished + admitted + before - after

    def mean(self, configured: float) -> float:
        learnt = (self.busy_seconds + _PRIOR_JOBS * configured) / (
            max(self.finished, 0) + _PRIOR_JOBS
        )
        return min(max(learnt, configured / _MOST_WRONG), configured * _MOST_WRONG)


X = dict(most=1 / 40)
