"""Says how much of a stretch of time is scored, and what power cost during it.

Time is scored after the warm-up and outside the trace's gaps. The trace is cut at "knots", wherever
scoring or the price changes. Running totals at the knots then price any stretch with two look-ups.
"""

import numpy as np
from numpy.typing import NDArray

from poolwright.model.money import cost_per_kwh, power_watts
from poolwright.model.types import Array
from poolwright.replay.simulator.scenario import Scenario

_FAR = 1e10  # seconds; past the end of any job


class ScoredTime:
    def __init__(self, scenario: Scenario) -> None:
        settings, demand, prices = scenario.settings, scenario.workload.demand, scenario.prices
        self._settings, first = settings, demand.start + scenario.warmup

        gaps = np.flatnonzero(demand.ends[:-1] < demand.starts[1:])
        knots = [[demand.start, first, demand.end, demand.end + _FAR]]
        knots += [demand.ends[gaps].tolist(), demand.starts[gaps + 1].tolist()]
        if prices is not None:
            knots += [prices.starts.tolist(), prices.ends.tolist()]
        self._knots = np.unique(np.concatenate(knots).clip(demand.start, demand.end + _FAR))
        middles, hours = self._knots[:-1] + np.diff(self._knots) / 2, np.diff(self._knots) / 3600
        price = np.full(len(middles), settings.energy.price_per_kwh)
        if prices is not None:
            row, known = _locate(prices.starts, prices.ends, middles)
            price[known] = prices.per_kwh[row[known]]
        per_watt = hours * [cost_per_kwh(settings, kwh) / 1000 for kwh in price.tolist()]
        scored = _locate(demand.starts, demand.ends, middles)[1] & (middles >= first)
        self._is_scored = np.concatenate([[False], scored, [False]])  # before each knot
        self._watt_cost = np.concatenate([[0], per_watt.cumsum()])
        self._scored_watt_cost = np.concatenate([[0], (per_watt * scored).cumsum()])
        self._scored_hours = np.concatenate([[0], (hours * scored).cumsum()])

    def includes(self, times: Array) -> NDArray[np.bool_]:
        return np.take(self._is_scored, self._knots.searchsorted(times, "right"))

    def hours(self, starts: Array, ends: Array) -> Array:
        return self._over(self._scored_hours, starts, ends)

    def watt_cost(self, starts: Array, ends: Array) -> Array:
        """The cost of a watt over the scored part of each stretch."""
        return self._over(self._scored_watt_cost, starts, ends)

    def whole_watt_cost(self, starts: Array, ends: Array) -> Array:
        """The cost of a watt over each stretch, scored or not."""
        return self._over(self._watt_cost, starts, ends)

    def server_cost(self, starts: Array, ends: Array) -> Array:
        """The rent and energy of an idle server over the scored part of each stretch."""
        energy = power_watts(self._settings, 1, 0) * self.watt_cost(starts, ends)
        return energy + self._settings.farm.server_cost_per_hour * self.hours(starts, ends)

    def _over(self, running_total: Array, starts: Array, ends: Array) -> Array:
        knots = self._knots
        after = int(knots.searchsorted(starts.min(initial=np.inf), "right"))
        is_between_two_knots = 0 < after < len(knots) and ends.max() <= knots[after]
        if is_between_two_knots:  # this usual case needs no search, so it is far quicker
            rise = running_total[after] - running_total[after - 1]
            return (ends - starts) * float(rise / (knots[after] - knots[after - 1]))
        return np.interp(ends, knots, running_total) - np.interp(starts, knots, running_total)


def _locate(starts: Array, ends: Array, times: Array) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Return the last row that starts at or before each time, and whether the time lies in it."""
    row = np.searchsorted(starts, times, "right") - 1
    return row, (row >= 0) & (times < ends[row])
