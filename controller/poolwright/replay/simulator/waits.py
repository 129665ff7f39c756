"""How long jobs waited, in memory that does not grow with their number."""

from collections import Counter

import numpy as np

from poolwright.model.types import Array

_DIGITS = 3  # significant digits to which waits are rounded for percentiles


class WaitHistogram:
    def __init__(self, late_after: float) -> None:
        self._late_after = late_after
        self._counts: Counter[float] = Counter()  # of the jobs that started, by rounded wait
        self.jobs = self.late = 0
        self.seconds = 0.0

    def add(self, waits: Array) -> None:
        """The wait of a job that was turned away is infinite. It counts only as late."""
        self.jobs += len(waits)
        self.late += int(np.count_nonzero(waits > self._late_after))
        waits = waits[np.isfinite(waits)]
        self.seconds += float(waits.sum())
        scale = 10 ** (_DIGITS - 1 - np.floor(np.log10(waits.clip(0.1))))
        rounded, counts = np.unique((waits * scale).round() / scale, return_counts=True)
        self._counts.update(dict(zip(rounded.tolist(), counts.tolist(), strict=True)))

    @property
    def mean(self) -> float:
        return self.seconds / (self._counts.total() or 1)

    @property
    def late_share(self) -> float:
        return self.late / (self.jobs or 1)

    def percentile(self, percent: float) -> float:
        """The least wait that this percentage of the jobs did not exceed."""
        waits = sorted(self._counts)
        reached = np.cumsum([self._counts[wait] for wait in waits])
        return waits[int(reached.searchsorted(reached[-1] * percent / 100))] if waits else 0.0
