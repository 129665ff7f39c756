"""The optimum of exhaustive search, from a few thousand evaluations at any farm size.

For a given premium size, the cost is linear in the basic pool's loss on either side of the point
where one class has lost all that it offered, and that loss is convex in the basic size. So the
cost has one minimum on each of at most two branches, and bisection finds it.
"""

from collections.abc import Callable

import numpy as np

from poolwright.model.overflow import hayward_loss, offer
from poolwright.model.types import Array, Sizes
from poolwright.policies.problem import Problem
from poolwright.policies.search.profile import search_profile

_BREADTH = 24
_PROBES_A_ROUND = 150  # past about this many, evaluations cost more than the rounds they save


def global_search(problem: Problem) -> Sizes:
    return search_profile(problem, lambda premium: _best_basic(problem, premium), _BREADTH)


def _best_basic(problem: Problem, premium: Array) -> tuple[Array, Array]:
    stakes, bounds, slots = problem.stakes, problem.bounds, problem.slots
    offered = offer(problem.traffic, premium * slots)
    load = offered.spill + offered.basic
    # Two lines in the loss: while it is shared between the classes, and once one has lost all.
    shared = stakes.basic + (stakes.premium - stakes.basic) * offered.spill_share
    spill_goes_first = offered.spill_share * load >= offered.spill
    last = np.where(spill_goes_first, stakes.basic, stakes.premium)
    offset = stakes.premium * offered.spill + stakes.basic * offered.basic - last * load
    # Where the cost is the greater of the lines, it is one branch; where the lesser, two.
    greater, zero = last >= shared, np.zeros_like(load)
    terms = np.array(
        [
            [load, load],
            [offered.peakedness, offered.peakedness],
            [shared, last],
            [zero, offset],
            [np.where(greater, last, shared), np.where(greater, shared, last)],
            [offset * greater, offset * ~greater],
        ]
    ).reshape(6, -1, 1)

    def cost(rows: Array, basic: Array) -> Array:
        load, peakedness, slope, offset, other_slope, other_offset = terms[:, rows.astype(int)]
        lost = hayward_loss(basic * slots, load, peakedness)
        lines = np.maximum(slope * lost + offset, other_slope * lost + other_offset)
        return lines + stakes.server * basic + problem.starting(1, basic)

    low = np.full(2 * len(premium), float(bounds.low.basic))
    high = np.tile(np.minimum(bounds.high.basic, bounds.total - premium), 2)
    load, peakedness, slope, _, other_slope, _ = terms[:, :, 0]
    worth = np.maximum(slope, other_slope) * slots / stakes.server
    high = np.where(worth > 1, high, low)  # else not even a server that is always busy pays
    beyond = np.log(np.maximum(worth, 1))
    enough = load + np.sqrt(2 * beyond * load * peakedness) + (beyond + 1) * peakedness
    least, basic = _minimise(cost, low, np.clip(np.ceil(enough / slots), low, high))
    fixed = stakes.premium * offered.refused + stakes.server * premium
    return least.reshape(2, -1) + fixed + problem.starting(0, premium), basic.reshape(2, -1)


def _minimise(
    cost: Callable[[Array, Array], Array], low: Array, high: Array
) -> tuple[Array, Array]:
    """For each row, the least of a cost that falls and then rises, and where it lies."""
    least, best = np.empty_like(low), np.empty_like(low)
    rows = np.arange(len(low), dtype=float)
    while rows.size:
        count = max(3, _PROBES_A_ROUND // rows.size)
        probes = np.floor(low[:, None] + (high - low)[:, None] * (np.arange(count) + 0.5) / count)
        probes = np.hstack([probes, np.minimum(probes + 1, high[:, None])])
        values = cost(rows, probes)
        here, there = probes[:, :count], probes[:, count:]
        falling = values[:, count:] < values[:, :count]
        each = np.arange(rows.size)
        lowest = values.argmin(axis=1)
        least[rows.astype(int)] = values[each, lowest]
        best[rows.astype(int)] = probes[each, lowest]
        seen_all = high - low <= count
        low = np.where(falling, there, low[:, None]).max(axis=1)
        high = np.maximum(np.where(falling, high[:, None], here).min(axis=1), low)
        rows, low, high = rows[~seen_all], low[~seen_all], high[~seen_all]
    return least, best
