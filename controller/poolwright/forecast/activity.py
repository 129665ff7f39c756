"""How often jobs come at all: the share of epochs that have an arrival.

Where jobs come in batches, this says when the next batch is likely far better than the count of
jobs does, since one large batch cannot sway it.
"""

from dataclasses import dataclass, field

import numpy as np

from poolwright.forecast.history import DAY, is_weekend
from poolwright.model.types import Array

_TIMES = (np.arange(48) + 0.5) * DAY / 48  # the middle of each half hour of the day
# The rest were chosen on the CI and GPU logs. Doubling them all moves the waste by about 1%.
_BANDWIDTH = 2 * 3600  # seconds; an epoch counts towards the times of day this near to it
_PROFILE_MEMORY = 14 * DAY  # seconds of days of the same type, weekday or weekend
_PRIOR_SECONDS = 3600  # each estimate starts from this much of a broader one
_MEMORIES = np.array([1800, 3 * 3600, 7 * DAY])  # seconds
# How far each ratio is drawn towards 1. The shortest memory is often empty by chance.
_SHRINKAGE = np.array([0.05, 0.25, 0.05])


@dataclass
class Activity:
    """Decaying sums of seconds: of the epochs with an arrival, and of all. Times are local."""

    profile: Array = field(default_factory=lambda: np.zeros((2, 2, len(_TIMES))))  # by day type
    recent: Array = field(default_factory=lambda: np.zeros((2, len(_MEMORIES))))

    def add(self, time: float, seconds: float, active: bool) -> None:
        sums = np.array([[seconds * active], [seconds]])
        apart = (_TIMES - time + DAY / 2) % DAY - DAY / 2
        profile = self.profile[is_weekend(time)]
        profile *= np.exp(-seconds / _PROFILE_MEMORY)
        profile += sums * np.exp(-0.5 * (apart / _BANDWIDTH) ** 2)
        self.recent = self.recent * np.exp(-seconds / _MEMORIES) + sums

    def log_ratios(self, time: float) -> Array:
        """The activity of such days at `time`, of the last half hour and of the last three hours.

        Each is the log of its ratio to the activity of the whole week.
        """
        *lately, usual = (self.recent[0] / (self.recent[1] + 1e-9)).tolist()
        then = self.profile[..., int(time % DAY / DAY * len(_TIMES))]
        share = usual
        for active, seconds in (then.sum(axis=0), then[is_weekend(time)]):
            share = (active + _PRIOR_SECONDS * share) / (seconds + _PRIOR_SECONDS)
        floors = _SHRINKAGE * usual + 1e-4
        ratios: Array = np.log((np.array([share, *lately]) + floors) / (usual + floors))
        return ratios
