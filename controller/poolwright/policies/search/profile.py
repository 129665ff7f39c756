"""Branch and bound on the premium size, given the best that each premium size can do."""

import math
from collections.abc import Callable

import numpy as np

from poolwright.model.types import Array, Sizes
from poolwright.policies.base import BASIC, PREMIUM
from poolwright.policies.problem import Problem

# Premium sizes -> (least cost, the basic size that gives it), each with one row a branch.
Profile = Callable[[Array], tuple[Array, Array]]

_MOST_ROUNDS = 16


def search_profile(problem: Problem, profile: Profile, breadth: int) -> Sizes:
    """Sample the premium sizes, then fill in each gap that could still hide a better one.

    `breadth` is about how many sizes a round tries.
    """
    premium = _first_sizes(problem, breadth)
    cost, basic = profile(premium)
    # Sizes are whole numbers, which puts a sawtooth of about this height on the costs.
    spread = math.sqrt(sum(problem.traffic.loads)) / problem.slots
    sawtooth = problem.costs.server / max(spread, 1)
    for _ in range(_MOST_ROUNDS):
        more = _fill_gaps(premium, cost, sawtooth, breadth)
        if not more.size:
            break
        more_cost, more_basic = profile(more)
        premium = np.concatenate([premium, more])
        order = premium.argsort()
        premium = premium[order]
        cost, basic = (
            np.hstack([cost, more_cost])[:, order],
            np.hstack([basic, more_basic])[:, order],
        )
    branch, best = np.unravel_index(cost.argmin(), cost.shape)
    return Sizes(int(premium[best]), int(basic[branch, best]))


def _first_sizes(problem: Problem, breadth: int) -> Array:
    low, high = problem.bounds.low[PREMIUM], problem.bounds.most_first
    if high - low <= 2 * breadth:
        return np.arange(low, high + 1, dtype=float)
    load, peakedness = problem.traffic.loads.premium, problem.traffic.premium_peakedness
    deviation = math.sqrt(load * peakedness) + peakedness
    # The cost bends where the pool is about as large as its load, and at the bounds.
    bend = (load + deviation * np.linspace(-4, 6, breadth // 2)) / problem.slots
    even = np.linspace(low, min(max(bend[-1], low), high), breadth // 3)
    corners = [low + 1, high, problem.bounds.total - problem.bounds.high[BASIC]]
    sizes = np.concatenate([bend, even, corners, (problem.current or ())[:1]])
    return np.unique(sizes.round().clip(low, high))


def _fill_gaps(premium: Array, cost: Array, sawtooth: float, breadth: int) -> Array:
    widths = np.diff(premium)
    if not (widths > 1).any():
        return premium[:0]
    # Within a gap the cost is taken to fall no faster than it does on the way into it.
    slopes = np.diff(cost) / widths
    from_left = np.hstack([-np.abs(slopes[:, :1]), slopes[:, :-1]])
    from_right = np.hstack([slopes[:, 1:], np.abs(slopes[:, -1:])])
    floor = np.minimum(
        cost[:, :-1] + np.minimum(from_left, 0) * widths,
        cost[:, 1:] - np.maximum(from_right, 0) * widths,
    )
    convex = np.maximum(cost[:, :-1] + from_left * widths, cost[:, 1:] - from_right * widths)
    floor = np.minimum(np.minimum(cost[:, :-1], cost[:, 1:]), np.maximum(floor, convex)).min(axis=0)
    gaps = np.flatnonzero((floor <= cost.min() + sawtooth) & (widths > 1))
    gaps = gaps[floor[gaps].argsort()[:breadth]]
    pieces = max(2, 2 * breadth // max(len(gaps), 1))
    inside = np.floor(widths[gaps, None] * (np.arange(1, pieces) / pieces))
    return np.unique((premium[gaps, None] + inside)[inside > 0])
