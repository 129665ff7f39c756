"""Recorded demand, in the one shape that inspect, replay and dry-run share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np
from numpy.typing import NDArray

from poolwright.model.types import Array


@dataclass(frozen=True)
class JobLog:
    """One entry a job, in order of arrival. Jobs that arrive together keep the file's order."""

    times: Array  # Unix seconds
    lengths: Array  # seconds; NaN where the file does not say
    classes: NDArray[np.int8]  # each job's index into the names of its Demand
    waits: Array | None = None  # seconds from arrival to start, if the log has both; may hold NaN

    @property
    def mean_length(self) -> float | None:
        """The mean of the known lengths, or None if none is above zero."""
        known = self.lengths[~np.isnan(self.lengths)]
        return float(known.mean()) if known.any() else None

    def only(self, jobs: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "JobLog":
        waits = None if self.waits is None else self.waits[jobs]
        return JobLog(self.times[jobs], self.lengths[jobs], self.classes[jobs], waits)


@dataclass(frozen=True)
class Demand:
    """Arrivals in rows that are in order and do not overlap. Time between rows is a gap.

    Times are Unix seconds. A job log fills the rows too, and adds its `jobs`. A file of jobs
    running at once adds `running`; its counts are the arrivals that would give that load.
    """

    starts: Array
    ends: Array
    counts: Mapping[str, Array]  # the arrivals in each row, by class, in the farm's order
    jobs: JobLog | None = None
    running: Array | None = None  # the jobs running at once in each row, of all classes
    notes: tuple[str, ...] = ()  # what the user should be told about how the file was read
    scale: float = 1.0  # the factor applied to the recorded arrivals
    reading: tuple[tuple[str, str], ...] = ()  # which column gave what, for `inspect`
    zone: tzinfo = UTC  # of the file's local times
    strays: tuple[tuple[float, str], ...] = ()  # times far from the rest, and what to say of each

    @classmethod
    def of_jobs(
        cls, jobs: JobLog, start: float, end: float, zone: tzinfo, names: Sequence[str]
    ) -> "Demand":
        """Count the jobs in rows of about a minute, but in 200 to 20,000 rows for the plots."""
        count = int(min(np.ceil(end - start), np.clip((end - start) / 60, 200, 20_000)))
        edges = np.linspace(start, end, count + 1)
        counts = {
            name: np.diff(jobs.times[jobs.classes == index].searchsorted(edges)).astype(float)
            for index, name in enumerate(names)
        }
        return cls(edges[:-1], edges[1:], counts, jobs, zone=zone)

    def mean_load(self, job_seconds: float) -> float:
        """Erlangs over the time that has data. `job_seconds` counts where the file does not say."""
        widths = self.ends - self.starts
        if self.running is not None:
            return float(np.average(self.running, weights=widths))
        seconds = (self.jobs and self.jobs.mean_length) or job_seconds
        return float(self.total.sum() * seconds / widths.sum())

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.counts)

    @property
    def total(self) -> Array:
        """The arrivals of all classes in each row."""
        return np.asarray(sum(self.counts.values()))

    @property
    def step_seconds(self) -> float | None:
        """The length of a typical row. A job log has no step."""
        return None if self.jobs else float(np.median(self.ends - self.starts))

    @property
    def scaled(self) -> bool:
        return self.scale != 1

    @property
    def start(self) -> float:
        return float(self.starts[0])

    @property
    def end(self) -> float:
        return float(self.ends[-1])
