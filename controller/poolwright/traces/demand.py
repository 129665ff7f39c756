"""Recorded demand, in the one shape that inspect, replay and dry-run share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from poolwright.model.types import Array


@dataclass(frozen=True)
class JobLog:
    """One entry a job, in order of arrival."""

    times: Array  # Unix seconds
    lengths: Array  # seconds; NaN where the file does not say
    is_premium: NDArray[np.bool_]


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

    @property
    def scaled(self) -> bool:
        return self.scale != 1

    @property
    def start(self) -> float:
        return float(self.starts[0])

    @property
    def end(self) -> float:
        return float(self.ends[-1])
