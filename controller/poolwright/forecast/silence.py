"""Tells a class with few jobs from one with none. A smoothed rate cannot: it only tends to 0."""

from dataclasses import dataclass

import numpy as np

from poolwright.forecast.history import DAY
from poolwright.model.types import Array
from poolwright.settings import Settings

_NO_JOB_YET = 1e9  # seconds of silence with which a class starts
_JOB_LENGTHS = 5  # a load of one erlang is silent for this long less than once in a hundred
_USUAL_GAPS = 10  # Poisson arrivals pause for this many mean gaps once in 20,000
_GAP_FADING = 0.9  # for each job, so a long gap is remembered for about ten jobs


def idle_after(settings: Settings) -> float:
    """The seconds without a job after which a class is idle."""
    lengths = _JOB_LENGTHS * settings.farm.mean_job_length.total_seconds()
    return max(DAY, lengths, 2 * settings.control.epoch.total_seconds())


@dataclass
class Silence:
    """Arrays are by class, in seconds of good data."""

    seconds: Array  # since the last job
    usual_gap: Array  # the longest recent time between jobs

    @classmethod
    def start(cls, classes: int) -> "Silence":
        return cls(np.full(classes, _NO_JOB_YET), np.zeros(classes))

    def update(self, rates: Array, covered: float, limit: float) -> None:
        jobs, seconds = rates * covered, self.seconds + covered
        gap = np.minimum(seconds, limit) / np.maximum(jobs, 1)
        faded = self.usual_gap * _GAP_FADING ** np.abs(jobs)
        self.usual_gap = np.where(jobs > 0, np.maximum(gap, faded), faded)
        self.seconds = np.where(jobs > 0, 0, seconds)

    def applied(self, rates: Array, limit: float, most_when_idle: Array | float = 0) -> Array:
        """The forecast `rates`: never 0 while jobs arrive, and exactly 0 once they stop."""
        is_arriving = self.seconds <= np.minimum(_USUAL_GAPS * self.usual_gap, limit)
        rates = np.where(self.seconds > limit, np.minimum(rates, most_when_idle), rates)
        least = 1 / limit  # one job in the time after which a class is idle
        return np.where(rates > least, rates, is_arriving / limit)
