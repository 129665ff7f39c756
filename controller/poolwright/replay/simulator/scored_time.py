"""Which time counts, and what power cost in it."""

import numpy as np
from numpy.typing import NDArray

from poolwright.model.money import cost_per_kwh, power_watts
from poolwright.model.types import Array
from poolwright.replay.simulator.scenario import Scenario

_FAR = 1e10  # seconds; past the end of any job


class ScoredTime:
    """Time is scored after the warm-up, and outside the trace's gaps."""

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
        per_watt = hours * [cost_per_kwh(settings, each) / 1000 for each in price.tolist()]
        scored = _locate(demand.starts, demand.ends, middles)[1] & (middles >= first)
        self._is_scored = np.concatenate([[False], scored, [False]])  # before each knot
        # Running totals at the knots, so that any stretch of time is priced by two look-ups.
        self._watt_cost = np.concatenate([[0], per_watt.cumsum()])
        self._scored_watt_cost = np.concatenate([[0], (per_watt * scored).cumsum()])
        self._scored_hours = np.concatenate([[0], (hours * scored).cumsum()])

    def includes(self, times: Array) -> NDArray[np.bool_]:
        return np.take(self._is_scored, self._knots.searchsorted(times, "right"))

    def hours(self, starts: Array, ends: Array) -> Array:
        """The scored part of each stretch."""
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
        if 0 < after < len(knots) and ends.max() <= knots[after]:  # the usual case, and far quicker
            rise, run = (each[after] - each[after - 1] for each in (running_total, knots))
            return (ends - starts) * float(rise / run)
        return np.interp(ends, knots, running_total) - np.interp(starts, knots, running_total)


def _locate(starts: Array, ends: Array, times: Array) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """The row of each time, and whether it lies in one."""
    row = np.searchsorted(starts, times, "right") - 1
    return row, (row >= 0) & (times < ends[row])
