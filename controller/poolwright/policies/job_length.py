"""The mean job length, by Little's law: busy time over jobs finished."""

import math
from dataclasses import dataclass, field

import numpy as np

from poolwright.durations import format_duration
from poolwright.forecast.outliers import CountedWindow, OutlierFilter
from poolwright.policies.base import Reading

NEVER_NONE = 20  # where this many jobs should be running, a count of 0 is a broken gauge
_PRIOR_JOBS = 10  # the setting counts as this many jobs
_MEMORY_JOBS = 4000  # enough to know the mean to about 2%
_MEMORY_WINDOWS = 40  # at least: two samples say little about the hours between them
_MOST_WRONG = 30  # further from the setting than this, the counts are not what we think
_NOTABLE = 1.1  # a smaller factor than this is not worth an operator's time


@dataclass
class JobLength:
    busy_seconds: float = 0
    finished: float = 0
    busy: float = 0  # the last count of running jobs
    counted_at: float = -1e99  # Unix seconds
    unseen: float = NEVER_NONE  # jobs that should have shown since the count was last above 0
    outliers: OutlierFilter = field(default_factory=lambda: OutlierFilter.start(3))

    def update(self, reading: Reading, configured: float, slots: int) -> None:
        if not reading.busy:
            return
        seconds, before, after = reading.end - reading.start, self.busy, sum(reading.busy)
        admitted = max(sum(reading.rates) - sum(reading.rejected or ()), 0) * seconds
        whole = abs(self.counted_at - reading.start) + seconds - reading.covered < seconds / 10
        if not after:
            stay = math.exp(-seconds / self.mean(configured))
            self.unseen += before * stay + admitted * min(self.mean(configured) / seconds, 1)
        gauge_works = self.unseen < NEVER_NONE
        self.busy, self.counted_at, self.unseen = after, reading.end, 0 if after else self.unseen
        if whole and gauge_works and not _hides_rejections(reading, before, slots):
            counts = np.array([admitted, before, after])
            window = CountedWindow(counts / seconds, reading.start, reading.end, seconds)
            for each in self.outliers.add(window):
                if not each.replaced:
                    self._learn(each)

    def mean(self, configured: float) -> float:
        jobs = max(self.finished, 0) + _PRIOR_JOBS
        learnt = (self.busy_seconds + _PRIOR_JOBS * configured) / jobs
        return min(max(learnt, configured / _MOST_WRONG), configured * _MOST_WRONG)

    def disproves(self, configured: float, epoch: float) -> bool:
        """Whether the mean is notably far from the setting, by over two standard errors."""
        evidence = max(min(self.finished, self.busy_seconds / epoch), 1)
        factor = _NOTABLE * math.exp(2 / math.sqrt(evidence))
        return not 1 / factor < self.mean(configured) / configured < factor

    def remark(self, configured: float) -> str:
        learnt = self.mean(configured)
        unit = 60 if learnt >= 600 else 1 if learnt >= 10 else 0.001
        return (
            f"jobs last {format_duration(max(round(learnt / unit), 1) * unit)} "
            f"and not the {format_duration(configured)} of mean_job_length"
        )

    def _learn(self, window: CountedWindow) -> None:
        admitted, before, after = (window.rates * window.covered).tolist()
        kept = math.exp(-min(abs(admitted) / _MEMORY_JOBS, 1 / _MEMORY_WINDOWS))
        self.busy_seconds = kept * self.busy_seconds + (before + after) / 2 * window.covered
        self.finished = kept * self.finished + admitted + before - after


def _hides_rejections(reading: Reading, before: float, slots: int) -> bool:
    """Whether the last pool was full at either end of the window, with no count of rejections."""
    if reading.rejected or not (reading.sizes and reading.busy):
        return False
    last_pool = max(reading.busy[-1], before - sum(reading.busy[:-1]))
    return last_pool >= reading.sizes[-1] * slots
