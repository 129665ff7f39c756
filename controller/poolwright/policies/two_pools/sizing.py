"""The sizes with the least expected waste over the span that a decision governs.

Pricing every pair of sizes would be too slow. So the search prices a coarse grid of sizes, refines
it around the best one, and fits a parabola through the three lowest costs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from poolwright.model.money import UnitCosts
from poolwright.model.transient import BehindPremium, Transient
from poolwright.model.types import Array, Loads, Sizes
from poolwright.policies.base import BASIC, PREMIUM, SizeRange
from poolwright.policies.two_pools.band import Band

# Candidate sizes, as shares of the likely range. They are closer at the low end, where the cost
# bends most. More points cost time and gain nothing.
_PREMIUM_GRID = np.linspace(0, 1, 7) ** 1.5
_COARSE = np.linspace(0, 1, 9)[:, None] ** 1.5
_BETWEEN = np.linspace(0, 1, 6)[:, None]  # around the best coarse size, for each premium size
_FINE = 10  # steps around the best coarse size, once the premium size is chosen
_EDGES = np.linspace(0, 1, 64)  # the places of the band's lower edge, as shares of its width
_FAR, _NEAR = 0, 1  # the spans of a TimeGrid: from the end of a boot, and from now


class Choice(NamedTuple):
    sizes: Sizes
    lost: Loads
    kept: int  # idle servers that are cheaper to keep than to start again
    edges: Array  # the sizes that the model would grow the basic pool to, and shrink it to


class SizeSearch:
    def __init__(self, model: Transient, costs: UnitCosts, slots: int, bounds: SizeRange) -> None:
        self._model, self._costs, self._slots, self._bounds = model, costs, slots, bounds

    def best_premium(self, current: int, band: Band) -> int:
        """Each size on a grid is judged with the best basic pool behind it."""
        bounds = self._bounds
        if bounds.low[PREMIUM] == bounds.most_first:
            return bounds.low[PREMIUM]
        low, high = (edge / self._slots for edge in self._model.likely_range(self._model.premium))
        low = min(low, bounds.most_first - (high - low))
        premium = (low + (high - low) * _PREMIUM_GRID).round()
        premium = np.unique(premium.clip(bounds.low[PREMIUM], bounds.most_first))
        pool = BehindPremium(self._model, premium * self._slots)
        basic = self._coarse(pool, premium)
        best = self._table(pool, premium, basic)[0, ..., _FAR].argmin(axis=0)
        around = np.clip([best - 1, best + 1], 0, len(basic) - 1)
        below, above = np.take_along_axis(basic, around, axis=0)
        cost = self._table(pool, premium, below + (above - below) * _BETWEEN)[0, ..., _FAR]
        ideal, reach = _lowest(premium, cost.min(axis=0)), band.width / 2
        within_band = round(min(max(current, ideal - reach), ideal + reach))
        return bounds.nearest((within_band, 0))[PREMIUM]

    def best_basic(
        self, premium: int, current: int, band: Band, adjust: Callable[[Array], Array] | None = None
    ) -> Choice:
        """`adjust` may replace the sizes that the pool grows to and shrinks to."""
        least, most = self._bounds.low[BASIC], self._bounds.most_last(premium)
        sizes, table = self._basic_costs(premium, band.width)
        cost, premium_lost, basic_lost = table[..., _FAR]
        edge = self._lower_edge(sizes, cost, band)
        needed = min(max(round(edge), least), most)
        # Removed servers go at once, so a shrink must also suit the time until it could be undone.
        worth_keeping = round(max(edge + band.width, _lowest(sizes, table[0, :, _NEAR])))
        edges = np.array([needed, max(needed, worth_keeping)], dtype=float)
        if adjust:
            needed, worth_keeping = (
                round(edge) for edge in adjust(edges).clip(least, most).tolist()
            )
        basic = min(max(needed, min(current, worth_keeping)), most)
        lost = Loads(_falling(basic, sizes, premium_lost), _falling(basic, sizes, basic_lost))
        return Choice(Sizes(premium, basic), lost, basic - needed, edges)

    def _basic_costs(self, premium: int, width: float) -> tuple[Array, Array]:
        """Sizes of the basic pool, closer around the best, and their [column, size, span]."""
        least, most = self._bounds.low[BASIC], self._bounds.most_last(premium)
        fixed = np.array([float(premium)])
        pool = BehindPremium(self._model, fixed * self._slots)
        coarse = sorted({least, *self._coarse(pool, fixed)[:, 0].tolist()})
        first = self._table(pool, fixed, np.array(coarse, dtype=float)[:, None])[:, :, 0]
        far, near = first[0].argmin(axis=0).tolist()
        low, high = coarse[max(far - 1, 0)], coarse[min(max(far, near) + 1, len(coarse) - 1)]
        reach = min(width, high - low)
        low, high = max(low - reach / 2, least), min(high + reach, most)
        fine = [*{round(low + (high - low) * n / _FINE) for n in range(_FINE + 1)} - {*coarse}]
        sizes = np.array(coarse + fine, dtype=float)
        if not fine:
            return sizes, first
        second, order = self._table(pool, fixed, sizes[len(coarse) :, None]), sizes.argsort()
        return sizes[order], np.concatenate([first, second[:, :, 0]], axis=1)[:, order]

    def _lower_edge(self, sizes: Array, cost: Array, band: Band) -> float:
        """A pool spends its time all over the band, so the band straddles the cheapest size."""
        cheapest = _lowest(sizes, cost)
        if not band.width:
            return cheapest
        edges = np.maximum(cheapest - band.width * _EDGES, sizes[0])
        inside = edges[:, None] + band.slack()
        beyond = self._costs.server * np.maximum(inside - sizes[-1], 0)
        return float(edges[(np.interp(inside, sizes, cost) + beyond).sum(axis=1).argmin()])

    def _coarse(self, pool: BehindPremium, premium: Array) -> Array:
        bounds = self._bounds
        likely = np.array(self._model.likely_range(pool.free)) / self._slots
        low, high = np.maximum(np.ceil(likely) - [[1], [0]], bounds.low[BASIC])
        most = np.minimum(bounds.high[BASIC], bounds.total - premium)
        sizes: Array = np.minimum(np.rint(low + (high - low) * _COARSE), most)
        return sizes

    def _table(self, pool: BehindPremium, premium: Array, basic: Array) -> Array:
        """Cost per hour, premium lost and basic lost, each [candidate, premium size, span]."""
        flows = pool.flows(basic * self._slots)
        # A job that outlasts the span needs a slot in later spans, so losing it saves one there.
        servers = (premium + basic)[..., None] + (flows.draining - flows.outlasting) / self._slots
        cost = self._costs.cost(servers, flows.premium_lost, flows.basic_lost)
        return np.array([cost, flows.premium_lost, flows.basic_lost])


def _lowest(x: Array, y: Array) -> float:
    """Where the parabola through the lowest point and its neighbours is lowest."""
    best = int(y.argmin())
    if not 0 < best < len(x) - 1:
        return float(x[best])
    (x0, x1, x2), (y0, y1, y2) = x[best - 1 : best + 2].tolist(), y[best - 1 : best + 2].tolist()
    left, right = (y0 - y1) / (x1 - x0), (y2 - y1) / (x2 - x1)
    return float((x0 + x1) / 2 + (x2 - x0) / 2 * left / (left + right or 1))


def _falling(size: int, sizes: Array, lost: Array) -> float:
    """Interpolate a loss, which falls about exponentially with the size."""
    return float(np.exp(np.interp(size, sizes, np.log(np.maximum(lost, 1e-300)))))
