"""The paper's search: move one server at a time, from three starts. It can miss the optimum."""

import math

import numpy as np

from poolwright.model.types import Sizes
from poolwright.policies.problem import Problem

# Staying comes first, so that it wins a tie.
_MOVES = np.array([(0, 0), (-1, 0), (0, -1), (-1, 1), (1, -1), (1, 0), (0, 1)])


def hill_climb(problem: Problem) -> Sizes:
    bounds = problem.bounds
    by_load = [math.ceil(load / problem.slots) for load in problem.traffic.loads]
    starts = {bounds.nearest(0, 0), bounds.nearest(bounds.total, 0), bounds.nearest(*by_load)}
    return min(_climb(problem, start) for start in starts)[1]


def _climb(problem: Problem, sizes: Sizes) -> tuple[float, Sizes]:
    low, high, total = problem.bounds
    while True:
        near = _MOVES + sizes
        near = near[((near >= low) & (near <= high)).all(axis=1) & (near.sum(axis=1) <= total)]
        cost = problem.cost(near[:, 0], near[:, 1])
        best = int(cost.argmin())
        if best == 0:
            return float(cost[0]), sizes
        sizes = Sizes(*near[best].tolist())
