"""The optimum under the exact chain, for small farms, where Hayward's split can mislead."""

import numpy as np

from poolwright.model.chain import exact_losses
from poolwright.model.types import Array, Sizes
from poolwright.policies.base import BASIC
from poolwright.policies.problem import Problem
from poolwright.policies.search.profile import search_profile


def exact(problem: Problem) -> Sizes:
    def best_basic(premium: int) -> tuple[float, float]:
        bounds = problem.bounds
        basic = np.arange(bounds.low[BASIC], bounds.most_last(premium) + 1, dtype=float)
        lost = exact_losses(problem.traffic, premium * problem.slots, basic * problem.slots)
        cost = problem.cost_of(premium, basic, *lost)
        return float(cost.min()), float(basic[cost.argmin()])

    def profile(premium: Array) -> tuple[Array, Array]:
        cost, basic = np.array([best_basic(int(size)) for size in premium]).T
        return cost[None], basic[None]

    small = problem.bounds.total * problem.slots <= 100
    return search_profile(problem, profile, breadth=50 if small else 10)
