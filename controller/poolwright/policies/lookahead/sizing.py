"""The sizes with the least expected waste over the span that a decision governs."""

import math
from typing import NamedTuple

import numpy as np

from poolwright.model.money import Stakes
from poolwright.model.transient import BehindPremium, Transient
from poolwright.model.types import Array, Loads, Sizes
from poolwright.policies.base import Bounds
from poolwright.policies.lookahead.band import Band

X = dict(pw=1, later=1)
_PREMIUM_GRID = np.linspace(0, 1, 7) ** 1.5
_COARSE = np.linspace(0, 1, 9) ** 1.5  # closer at the low end, where the cost bends most
_FINE = np.linspace(0, 1, 10)
_EDGES = np.linspace(0, 1, 64)


class Choice(NamedTuple):
    sizes: Sizes
    cost: float  # per hour
    lost: Loads
    kept: int  # idle servers that are cheaper to keep than to start again


class Sizing:
    def __init__(self, model: Transient, stakes: Stakes, slots: int, bounds: Bounds) -> None:
        self._model, self._stakes, self._slots, self._bounds = model, stakes, slots, bounds

    def best_premium(self, current: int, band: Band) -> int:
        bounds = self._bounds
        if bounds.low.premium == bounds.most_premium:
            return bounds.low.premium
        low, high = (edge / self._slots for edge in self._model.likely_range(self._model.premium))
        low = min(low, bounds.most_premium - (high - low))
        premium = (low + (high - low) * _PREMIUM_GRID).round()
        premium = np.unique(premium.clip(bounds.low.premium, bounds.most_premium))
        pool = BehindPremium(self._model, premium * self._slots)
        basic = self._coarse(pool, premium)
        cost = self._cost(pool, premium, basic)[0, ..., 0]
        each, best = np.arange(len(premium)), cost.argmin(axis=0)
        below, above = basic[np.maximum(best - 1, 0), each], basic[np.minimum(best + 1, len(basic) - 1), each]
        cost = self._cost(pool, premium, below + (above - below) * np.linspace(0, 1, 6)[:, None])[0, ..., 0]
        ideal, reach = _lowest(premium, cost.min(axis=0)), X["pw"] * band.width / 2
        return bounds.nearest(round(min(max(current, ideal - reach), ideal + reach)), 0).premium

    def best_basic(self, premium: int, current: int, band: Band) -> Choice:
        bounds, width, fixed = self._bounds, band.width, np.array([float(premium)])
        least, most = bounds.low.basic, bounds.most_basic(premium)
        pool = BehindPremium(self._model, fixed * self._slots)
        coarse = self._coarse(pool, fixed)
        coarse = np.vstack([[least], coarse])
        first = self._cost(pool, fixed, coarse)
        best = first[0, :, 0].argmin(axis=0)
        low, high = coarse[max(best[0] - 1, 0), 0], coarse[min(best.max() + 1, len(coarse) - 1), 0]
        low, high = max(low - min(width, high - low) / 2, least), min(high + min(width, high - low), most)
        fine = np.append((low + (high - low) * _FINE).round(), min(max(current, least), most))[:, None]
        sizes, order = np.unique(np.vstack([coarse, fine]), return_index=True)
        table = np.hstack([first, self._cost(pool, fixed, fine)])[:, order, 0]

        for_now, table = _lowest(sizes, table[0, :, 1]), table[..., 0]
        edge = _lowest(sizes, table[0])
        if width:
            edges = edge - width * _EDGES
            inside = np.maximum(edges[:, None] + band.slack(), 0)
            beyond = self._stakes.server * (np.maximum(inside - sizes[-1], 0))
            cost = np.interp(inside, sizes, table[0]) + beyond
            cost[edges < sizes[0]] = np.inf
            edge = edges[cost.sum(axis=1).argmin()]
        needed = min(max(round(edge), least), most)
        basic = min(max(needed, min(current, round(max(edge + width, for_now)))), most)
        cost, premium_lost, basic_lost = (float(np.interp(basic, sizes, row)) for row in table)
        return Choice(Sizes(premium, basic), cost, Loads(premium_lost, basic_lost), basic - needed)

    def _coarse(self, pool: BehindPremium, premium: Array) -> Array:
        bounds = self._bounds
        low, high = np.array(self._model.likely_range(pool.free)) / self._slots
        most = np.minimum(bounds.high.basic, bounds.total - premium)
        low, high = np.maximum(low, bounds.low.basic), np.maximum(np.ceil(high), bounds.low.basic)
        sizes: Array = np.minimum((low + (high - low) * _COARSE[:, None]).round(), most)
        return sizes

    def _cost(self, pool: BehindPremium, premium: Array, basic: Array) -> Array:
        flows = pool.flows(basic * self._slots)
        servers = (premium + basic)[..., None] + flows.draining / self._slots
        # A job that is still running when the span ends needs a slot in later spans too.
        later = X['later'] * self._stakes.server / self._slots * flows.outlasting
        cost = self._stakes.cost(servers, flows.premium_lost, flows.basic_lost) - later
        return np.array([cost, flows.premium_lost, flows.basic_lost])


def _lowest(x: Array, y: Array) -> float:
    """Where the parabola through the lowest point and its neighbours is lowest."""
    best = int(y.argmin())
    if not 0 < best < len(x) - 1:
        return float(x[best])
    (x0, x1, x2), (y0, y1, y2) = x[best - 1 : best + 2].tolist(), y[best - 1 : best + 2].tolist()
    left, right = (y0 - y1) / (x1 - x0), (y2 - y1) / (x2 - x1)
    return float((x0 + x1) / 2 + (x2 - x0) / 2 * left / (left + right or 1))
