"""Four weeks of arrivals by quarter of an hour, on the local clock.

They are kept as running totals, so the arrivals of any span are one subtraction.
"""

from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np

from poolwright.model.types import Array

DAY = 86400
DAYS = 28  # so that each weekday has been seen four times
LAGS = np.arange(1, DAYS + 1)  # how many days ago
_BIN = 900  # seconds
_BINS = (DAYS + 1) * DAY // _BIN
_LAG_BINS = LAGS * DAY / _BIN
_EDGES = np.arange(_BINS + 1, dtype=float)


def local_seconds(time: float, zone: tzinfo) -> float:
    """Unix seconds plus the zone's offset."""
    offset = datetime.fromtimestamp(time, zone).utcoffset()
    return time + (offset.total_seconds() if offset else 0)


def weekday(local: float) -> int:
    """Monday is 0. Unix time began on a Thursday."""
    return int((local // DAY + 3) % 7)


def is_weekend(local: float) -> int:
    return int(weekday(local) >= 5)


@dataclass
class History:
    """Times are local seconds: Unix seconds plus the zone's offset."""

    # Running totals at each bin's edge: each class's arrivals, then the seconds with data.
    totals: Array
    first_bin: float = 0

    @classmethod
    def start(cls, classes: int) -> "History":
        return cls(np.zeros((_BINS + 1, classes + 1)))

    def add(self, start: float, end: float, rates: Array, covered: float) -> None:
        shift = int(np.ceil(end / _BIN) - _BINS - self.first_bin)
        if shift > _BINS or shift < -DAY // _BIN:  # a long absence, or a clock that was wrong
            self.totals[:] = 0
            self.first_bin += shift
        elif shift > 0:
            for column in self.totals.T:  # far faster than row by row
                column[:-shift] = column[shift:] - column[shift]
            self.totals[-shift:] = self.totals[-shift - 1]
            self.first_bin += shift
        begins = start / _BIN - self.first_bin
        touched = max(int(begins), 0)
        shares = ((_EDGES[touched:] - begins) * (_BIN / (end - start))).clip(0, 1)
        self.totals[touched:] += shares[:, None] * (np.array([*rates, 1]) * covered)

    def earlier_days(self, edges: Array) -> tuple[Array, Array]:
        """Rates between the edges on each earlier day [window, lag, class], and which are known."""
        places = (edges / _BIN - self.first_bin)[:, None] - _LAG_BINS
        places = np.minimum(np.maximum(places, 0), _BINS - 1e-9)
        whole = places.astype(int)
        before, after = self.totals.take(whole, axis=0), self.totals.take(whole + 1, axis=0)
        totals = before + (places - whole)[..., None] * (after - before)
        counts = totals[1:] - totals[:-1]
        known = 1.0 * (counts[..., -1] > (edges[1:] - edges[:-1])[:, None] / 2)
        per_second = known / np.maximum(counts[..., -1], 1e-9)
        return np.maximum(counts[..., :-1], 0) * per_second[..., None], known
