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
_LOOKS_BACK = np.arange(1, 9)  # how many periods ago an earlier run is looked for
_LOOKS_A_MISS = 4  # one run in this many may have been skipped
_SUGGESTED_PERIODS = 3  # a timer may have any period, so the gaps to this many bursts are tried too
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
    suggested = np.round(np.sort(ages)[:_SUGGESTED_PERIODS] / 60) * 60
    for period in np.union1d(_USUAL_PERIODS, suggested[suggested >= 2 * window]).tolist():
        if 2 * period > seen_for + _TOLERANCES[-1]:
            break
        distances = np.abs(ages - period * _LOOKS_BACK[:, None])  # [look, burst]
        for tolerance in _TOLERANCES if period in _USUAL_PERIODS else _TOLERANCES[:1]:
            # A burst is known only to a window, but a short period must not claim its neighbours.
            reach = max(tolerance, window) if period >= 6 * window else window / 2
            if reach > period / 4 + 1:
                break
            is_hit = _hits(distances.min(axis=1) <= reach + 1)
            looked_at = distances[: len(is_hit)]
            if is_hit.any() and _beats_chance(looked_at, is_hit, period, reach, window, seen_for):
                return period, looked_at.argmin(axis=1)[is_hit]
    return None


def _hits(is_hit: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Keep the looks back to the oldest hit that ends a plausible series, or none.

    A plausible series has at least two hits, and few misses.
    """
    hits = is_hit.cumsum()
    plausible = is_hit & (hits >= 2) & (hits >= _LOOKS_BACK - _LOOKS_BACK // _LOOKS_A_MISS)
    return is_hit[: np.flatnonzero(plausible).max(initial=-1) + 1]


def _beats_chance(
    distances: Array,
    is_hit: NDArray[np.bool_],
    period: float,
    reach: float,
    window: float,
    seen_for: float,
) -> bool:
    (looks, bursts), hits = distances.shape, int(is_hit.sum())
    others, near = bursts - hits, min(_NEARBY, period / 2)
    nearby_rate = ((distances <= near).sum() - hits) / (2 * near * looks)
    overall_rate = (others + 1) / min(seen_for, _LONGEST_MEMORY)
    chance_of_hit = min(max(nearby_rate, overall_rate) * (2 * reach + window), 1)
    given = int(period not in _USUAL_PERIODS)  # the gap that suggested a period is no evidence
    chance = bdtrc(hits - given - 1, looks - given, chance_of_hit)
    return bool(chance < _SIGNIFICANCE / (others + 1))
