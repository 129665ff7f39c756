"""Recorded demand, in the one shape that inspect, replay and dry-run share."""

from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np
from numpy.typing import NDArray

from poolwright.model.types import Array


@dataclass(frozen=True)
class JobLog:
    """One entry a job, in order of arrival."""

    times: Array  # Unix seconds
    lengths: Array  # seconds; NaN where the file does not say
    is_premium: NDArray[np.bool_]

    @property
    def mean_length(self) -> float | None:
        """Of the jobs whose length is known, if any took time."""
        known = self.lengths[~np.isnan(self.lengths)]
        return float(known.mean()) if known.any() else None

    def only(self, jobs: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "JobLog":
        return JobLog(self.times[jobs], self.lengths[jobs], self.is_premium[jobs])


@dataclass(frozen=True)
class Demand:
    """Arrivals in rows that are in order and do not overlap. Time between rows is a gap.

    Times are Unix seconds. A job log fills the rows too, and adds its `jobs`.
    """

    starts: Array
    ends: Array
    premium: Array
    basic: Array
    jobs: JobLog | None = None
    notes: tuple[str, ...] = ()  # what the user should be told about how the file was read
    scale: float = 1.0  # the factor applied to the recorded arrivals
    reading: tuple[tuple[str, str], ...] = ()  # what was taken for what, for `inspect`
    zone: tzinfo = UTC  # of the file's local times

    @classmethod
    def of_jobs(cls, jobs: JobLog, start: float, end: float, zone: tzinfo) -> "Demand":
        """Equal rows from `start` to `end`: of about a minute, within what a plot can use."""
        count = int(min(np.ceil(end - start), np.clip((end - start) / 60, 200, 20_000)))
        edges = np.linspace(start, end, count + 1)
        premium, basic = (
            np.diff(jobs.times[mine].searchsorted(edges)).astype(float)
            for mine in (jobs.is_premium, ~jobs.is_premium)
        )
        return cls(edges[:-1], edges[1:], premium, basic, jobs, zone=zone)

    def mean_load(self, job_seconds: float) -> float:
        """Erlangs over the time that has data. A job log's own lengths replace `job_seconds`."""
        seconds = (self.jobs and self.jobs.mean_length) or job_seconds
        return float((self.premium + self.basic).sum() * seconds / (self.ends - self.starts).sum())

    @property
    def scaled(self) -> bool:
        return self.scale != 1

    @property
    def start(self) -> float:
        return float(self.starts[0])

    @property
    def end(self) -> float:
        return float(self.ends[-1])
