"""Whether a burst of jobs is the latest of a periodic series, or only chance.

For each likely period, we look that far back several times for an earlier burst. Chance would put
one there as often as it puts the other bursts nearby, so the count of hits has a binomial tail.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from poolwright.model.types import Array

_MINUTES = (5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720, 1440, 7 * 1440)
_USUAL_PERIODS = 60.0 * np.array(_MINUTES)
_TOLERANCES = (45, 240, 720)  # seconds; GitHub's schedules start some minutes late
_LOOKS_BACK = np.arange(1, 9)
_NEARBY = 5400  # seconds around an expected time, in which other bursts show how busy it is then
# The chance that is accepted, shared among all bursts that might be asked about. At five times
# this, the CI log and bursts at random begin to show clocks that are not there.
_SIGNIFICANCE = 2e-4
_LONGEST_MEMORY = 28 * 86400


def find_period(
    ages: Array, seen_for: float, window: float
) -> tuple[float, NDArray[np.intp]] | None:
    """The shortest period, and which of the earlier bursts belong to it, the newest first.

    `ages` are the seconds since each earlier burst of a like size. Demand has been `seen_for` so
    many seconds, in windows of `window` seconds.
    """
    if len(ages) < 2:
        return None
    # A timer may have any period. The gap that suggests it is then no evidence for it.
    suggested = np.round(np.sort(ages)[:3] / 60) * 60
    for period in np.union1d(_USUAL_PERIODS, suggested[suggested >= 2 * window]).tolist():
        is_usual = period in _USUAL_PERIODS
        if 2 * period > seen_for + _TOLERANCES[-1]:
            break
        distances = np.abs(ages - period * _LOOKS_BACK[:, None])  # [look, burst]
        nearest = distances.min(axis=1)
        for tolerance in _TOLERANCES if is_usual else _TOLERANCES[:1]:
            reach = max(tolerance, window) if period >= 6 * window else window / 2
            if reach > period / 4 + 1:
                break
            is_hit = nearest <= reach + 1
            hits = is_hit.cumsum()
            # A run may be skipped now and then, but not often.
            plausible = is_hit & (hits >= 2) & (hits >= _LOOKS_BACK - _LOOKS_BACK // 4)
            if not plausible.any():
                continue
            looks = int(np.flatnonzero(plausible)[-1]) + 1
            count, near = int(hits[looks - 1]), min(_NEARBY, period / 2)
            others = len(ages) - count
            others_nearby = (distances[:looks] <= near).sum() - count
            density = max(
                others_nearby / (2 * near * looks), (others + 1) / min(seen_for, _LONGEST_MEMORY)
            )
            chance = min(density * (2 * reach + window), 1)
            free = 0 if is_usual else 1
            if bdtrc(count - free - 1, looks - free, chance) < _SIGNIFICANCE / (others + 1):
                return period, distances[:looks].argmin(axis=1)[is_hit[:looks]]
    return None
