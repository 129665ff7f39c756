"""The optimum of exhaustive search, from about a thousand evaluations at any farm size.

For a given premium size, the cost is linear in the basic pool's loss on either side of the point
where one class has lost all that it offered, and that loss is convex in the basic size. So the
cost has one minimum on each of at most two branches. A formula guesses it and its neighbours
confirm it; where they do not, bisection finds it.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from poolwright.model.overflow import hayward_loss, offer
from poolwright.model.types import Array, Sizes
from poolwright.policies.base import BASIC
from poolwright.policies.problem import Problem
from poolwright.policies.search.profile import search_profile

_BREADTH = 20  # premium sizes tried in a round; the tests hold the result to exhaustive search
_AROUND_A_GUESS = np.arange(-1, 3)
_PROBES_A_ROUND = 150  # past about this many, evaluations cost more than the rounds they save

# In a large pool, the slot that is so many deviations above the load is busy this much of the time.
_DEVIATIONS = np.linspace(-12, 12, 241)
_HAZARD = np.exp(-(_DEVIATIONS**2) / 2) / np.sqrt(2 * np.pi) / ndtr(_DEVIATIONS)
_LOG_BUSY = np.log(_HAZARD * (_DEVIATIONS + _HAZARD))

Rows = NDArray[np.intp] | slice


def global_search(problem: Problem) -> Sizes:
    return search_profile(problem, lambda premium: _best_basic(problem, premium), _BREADTH)


def _best_basic(problem: Problem, premium: Array) -> tuple[Array, Array]:
    costs, bounds, slots = problem.costs, problem.bounds, problem.slots
    offered = offer(problem.traffic, premium * slots)
    load = offered.spill + offered.basic
    # The cost of an erlang lost is `shared` while both classes lose jobs, and `last` once one of
    # them has lost all that it offered. So the cost follows one of two lines.
    shared = costs.basic + (costs.premium - costs.basic) * offered.spill_share
    spill_goes_first = offered.spill_share * load >= offered.spill
    last = np.where(spill_goes_first, costs.basic, costs.premium)
    offset = costs.premium * offered.spill + costs.basic * offered.basic - last * load
    # The greater of two lines is convex, and is searched as one branch. The lesser needs two.
    greater, zero = last >= shared, np.zeros_like(load)
    room = np.minimum(bounds.high[BASIC], bounds.total - premium)
    terms = np.array(
        [
            [load, load],
            [offered.peakedness, offered.peakedness],
            [shared, np.where(greater, shared, last)],
            [zero, offset * ~greater],
            [np.where(greater, last, shared), last],
            [offset * greater, offset],
            [room, room],
        ]
    ).reshape(7, -1)

    def cost(rows: Rows, basic: Array) -> Array:
        load, peakedness, slope, offset, other_slope, other_offset = terms[:6, rows, None]
        lost = hayward_loss(basic * slots, load, peakedness)
        lines: Array = np.maximum(slope * lost + offset, other_slope * lost + other_offset)
        return lines + costs.server * basic + problem.starting(1, basic)

    load, peakedness, slope, _, other_slope, _, room = terms
    low = np.full(len(room), float(bounds.low[BASIC]))
    # Where not even a server that is always busy pays, the pool stays at its least.
    high = np.where(np.maximum(slope, other_slope) * slots > costs.server, room, low)
    guess = _last_slot(load, peakedness, slope * slots / costs.server) / slots
    if problem.current and problem.start_cost_per_hour:
        worth = slope * slots / (costs.server + problem.start_cost_per_hour)
        started = _last_slot(load, peakedness, worth) / slots
        guess = np.minimum(guess, np.maximum(started, problem.current.basic))
    least, basic = _minimise(cost, low, high, guess)
    fixed = costs.premium * offered.refused + costs.server * premium
    return least.reshape(2, -1) + fixed + problem.starting(0, premium), basic.reshape(2, -1)


def _last_slot(load: Array, peakedness: Array, worth: Array) -> Array:
    """About the last slot that pays, where a busy one earns `worth` times its cost."""
    deviations = np.interp(np.log(np.maximum(worth, 1)), -_LOG_BUSY, _DEVIATIONS)
    skew = np.maximum(deviations, 0) ** 2 / 6 - 1
    slots: Array = load + deviations * np.sqrt(load * peakedness) + skew * peakedness
    return slots * (worth > 1)


def _minimise(
    cost: Callable[[Rows, Array], Array], low: Array, high: Array, guess: Array
) -> tuple[Array, Array]:
    """For each row, the least of a cost that falls and then rises, and where it lies."""
    middle = np.minimum(np.maximum(np.floor(guess), low), high)
    probes = np.minimum(np.maximum(middle[:, None] + _AROUND_A_GUESS, low[:, None]), high[:, None])
    least, best = _lowest(cost(slice(None), probes), probes)
    # If the lowest probe is the first or the last, the minimum may lie beyond it.
    low = np.where(best == probes[:, 0], low, best)
    high = np.where(best == probes[:, -1], high, best)
    rows = np.flatnonzero(low < high)
    low, high = low[rows], high[rows]
    while rows.size:
        count = max(3, _PROBES_A_ROUND // rows.size)
        here = np.floor(low[:, None] + (high - low)[:, None] * (np.arange(count) + 0.5) / count)
        there = np.minimum(here + 1, high[:, None])
        probes = np.hstack([here, there])
        values = cost(rows, probes)
        least[rows], best[rows] = _lowest(values, probes)
        falling, unseen = values[:, count:] < values[:, :count], high - low > count
        low = np.where(falling, there, low[:, None]).max(axis=1)
        high = np.maximum(np.where(falling, high[:, None], here).min(axis=1), low)
        rows, low, high = rows[unseen], low[unseen], high[unseen]
    return least, best


def _lowest(values: Array, probes: Array) -> tuple[Array, Array]:
    where = np.arange(len(values)), values.argmin(axis=1)
    return values[where], probes[where]
