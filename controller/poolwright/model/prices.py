"""Electricity prices that change over time."""

from collections.abc import Mapping
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from poolwright.errors import InputError


class Prices:
    """Prices per kWh, each from its start to its end in Unix seconds. There may be holes."""

    def __init__(self, starts: ArrayLike, ends: ArrayLike, per_kwh: ArrayLike) -> None:
        self.starts = np.asarray(starts, dtype=float)
        self.ends = np.asarray(ends, dtype=float)
        self.per_kwh = np.asarray(per_kwh, dtype=float)
        if not (
            self.starts.ndim == 1
            and self.starts.shape == self.ends.shape == self.per_kwh.shape
            and np.isfinite([self.starts, self.ends, self.per_kwh]).all()
            and (self.starts < self.ends).all()
            and (self.ends[:-1] <= self.starts[1:]).all()
        ):
            raise InputError("prices need finite values, on intervals in order that do not overlap")


def mean_price(prices: Prices, start: float, end: float, fixed: float) -> tuple[float, bool]:
    """The time-weighted mean, with `fixed` in the holes, and whether there were none."""
    rows = slice(np.searchsorted(prices.ends, start, "right"), np.searchsorted(prices.starts, end))
    shares = (np.minimum(prices.ends[rows], end) - np.maximum(prices.starts[rows], start)) / (
        end - start
    )
    hole = 1 - float(shares.sum())
    return float(shares @ prices.per_kwh[rows]) + hole * fixed, hole < 1e-6


def tariff_prices(tariff: Mapping[str, float], timezone: str, start: float, end: float) -> Prices:
    """A daily tariff, laid out over whole days that cover `start` to `end`."""
    zone = ZoneInfo(timezone)
    first = datetime.fromtimestamp(start, zone).date() - timedelta(days=1)
    days = [first + timedelta(days=n) for n in range(int((end - start) // 86400) + 5)]
    edges = np.array(
        [
            datetime.combine(day, time.fromisoformat(begins), zone).timestamp()
            for day in days
            for begins in tariff
        ]
    )
    # A time that summer time skips would otherwise land after its successor.
    edges = np.minimum.accumulate(edges[::-1])[::-1]
    lasts = np.diff(edges) > 0
    per_kwh = np.tile(list(tariff.values()), len(days))[:-1]
    return Prices(edges[:-1][lasts], edges[1:][lasts], per_kwh[lasts])
