"""Arrivals in any window of a recorded trace."""

import numpy as np

from poolwright.traces.demand import Demand


class Windows:
    def __init__(self, demand: Demand) -> None:
        self._demand = demand
        rows = np.array([*demand.counts.values(), demand.ends - demand.starts], dtype=float)
        self._before = np.pad(rows.cumsum(axis=1), ((0, 0), (1, 0)))  # the totals before each row
        jobs = demand.jobs
        self._jobs = jobs and [jobs.times[jobs.classes == n] for n in range(len(demand.counts))]

    def between(self, start: float, end: float) -> tuple[float, ...]:
        """The arrivals of each class, then the seconds that have data, up to before `end`.

        A row that lies partly in the window counts pro rata. A job log's counts are exact.
        """
        *arrivals, covered = np.maximum(self._until(end) - self._until(start), 0)
        if self._jobs:
            arrivals = [np.ptp(times.searchsorted([start, end])) for times in self._jobs]
        return (*map(float, arrivals), float(covered))

    def _until(self, time: float) -> np.ndarray:
        starts, ends = self._demand.starts, self._demand.ends
        row = max(int(starts.searchsorted(time, "right")) - 1, 0)
        part = min(max((time - starts[row]) / (ends[row] - starts[row]), 0), 1)
        before, after = self._before[:, row], self._before[:, row + 1]
        return np.asarray(after if part == 1 else before + part * (after - before))
