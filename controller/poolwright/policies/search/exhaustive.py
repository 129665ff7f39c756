"""Try every pair of sizes."""

import numpy as np

from poolwright.model.types import Sizes
from poolwright.policies.base import BASIC, PREMIUM
from poolwright.policies.problem import Problem

_ROWS_AT_ONCE = 32


def exhaustive(problem: Problem) -> Sizes:
    bounds = problem.bounds
    best = (np.inf, Sizes(*bounds.low))
    for first in range(bounds.low[PREMIUM], bounds.most_first + 1, _ROWS_AT_ONCE):
        premium = np.arange(first, min(first + _ROWS_AT_ONCE, bounds.most_first + 1))[:, None]
        basic = np.arange(bounds.low[BASIC], bounds.most_last(first) + 1)
        cost = np.where(premium + basic <= bounds.total, problem.cost(premium, basic), np.inf)
        row, column = np.unravel_index(cost.argmin(), cost.shape)
        best = min(best, (float(cost[row, column]), Sizes(first + int(row), int(basic[column]))))
    return best[1]
