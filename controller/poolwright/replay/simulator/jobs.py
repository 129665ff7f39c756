"""Turns recorded demand into single jobs, a batch at a time so that memory stays flat.

The jobs depend only on the seed, so every policy meets the same ones.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from poolwright.model.types import Array
from poolwright.traces.demand import Demand, JobLog

_BATCH = 20_000


@dataclass(frozen=True)
class Jobs:
    """In order of arrival. Times are Unix seconds."""

    times: Array
    ends: Array  # if the job starts on arrival
    classes: NDArray[np.int8]  # each job's place among the farm's classes


@dataclass(frozen=True)
class JobStream:
    demand: Demand
    mean_length: float  # seconds
    length_spread: float | None = None  # a lognormal's deviation / mean; None for exponential
    keep_counts: bool = False  # if false, a row's count is the mean of a Poisson draw

    @property
    def is_exact(self) -> bool:
        """Whether nothing is drawn, so that every seed gives the same jobs."""
        log = self.demand.jobs
        return log is not None and not np.isnan(log.lengths).any()

    def batches(self, seed: int) -> Iterator[Jobs]:
        random = np.random.default_rng(seed)
        if self.demand.jobs is not None:
            yield from self._logged(self.demand.jobs, random)
            return
        for starts, ends, counts in self._pieces(random):
            widths = ends - starts
            rows = np.repeat(np.tile(np.arange(len(starts)), len(counts)), counts.ravel())
            times = starts[rows] + random.random(len(rows)) * widths[rows]
            order = times.argsort()
            times = times[order]
            classes = np.repeat(np.arange(len(counts), dtype=np.int8), counts.sum(axis=1))
            yield Jobs(times, times + self._lengths(len(rows), random), classes[order])

    def _logged(self, log: JobLog, random: np.random.Generator) -> Iterator[Jobs]:
        for first in range(0, len(log.times), _BATCH):
            part = slice(first, first + _BATCH)
            times, lengths = log.times[part], log.lengths[part]
            lengths = np.where(np.isnan(lengths), self._lengths(len(times), random), lengths)
            yield Jobs(times, times + np.maximum(lengths, 0), log.classes[part])

    def _pieces(
        self, random: np.random.Generator
    ) -> Iterator[tuple[Array, Array, NDArray[np.int64]]]:
        """Yield the starts, ends and arrivals by class of about one batch of rows at a time.

        A row with more jobs than a batch is split into parts.
        """
        demand = self.demand
        means = np.array(list(demand.counts.values()))
        if self.keep_counts:  # rounding the running total keeps the sum of fractional counts
            counts = np.diff(means.cumsum(axis=1).round(), prepend=0).astype(np.int64)
        else:
            counts = random.poisson(means)
        jobs_before = np.concatenate([[0], counts.sum(axis=0).cumsum()])
        row = 0
        while row < len(demand.starts):
            stop = int(np.searchsorted(jobs_before, jobs_before[row] + _BATCH, "right")) - 1
            if stop > row:
                yield demand.starts[row:stop], demand.ends[row:stop], counts[:, row:stop]
            else:
                parts = math.ceil(counts[:, row].sum() / _BATCH)
                edges = np.linspace(demand.starts[row], demand.ends[row], parts + 1)
                shares = random.multinomial(counts[:, row], np.full(parts, 1 / parts))
                for n in range(parts):
                    yield edges[n : n + 1], edges[n + 1 : n + 2], shares[:, n : n + 1]
            row = max(stop, row + 1)

    def _lengths(self, count: int, random: np.random.Generator) -> Array:
        if self.length_spread is None:
            return random.exponential(self.mean_length, count)
        variance = math.log1p(self.length_spread**2)
        return self.mean_length * random.lognormal(-variance / 2, math.sqrt(variance), count)
