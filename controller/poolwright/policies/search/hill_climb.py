"""The paper's search: move one server at a time, from three starts. It can miss the optimum."""

import math

import numpy as np

from poolwright.model.types import Sizes
from poolwright.policies.problem import Problem

# Staying comes first, so that it wins a tie.
_MOVES = np.array([(0, 0), (-1, 0), (0, -1), (-1, 1), (1, -1), (1, 0), (0, 1)])
_LONGEST_RUN = 4096  # moves that are checked at once, which bounds the memory


def hill_climb(problem: Problem) -> Sizes:
    bounds = problem.bounds
    by_load = [math.ceil(load / problem.slots) for load in problem.traffic.loads]
    starts = {Sizes(*bounds.nearest(sizes)) for sizes in ((0, 0), (bounds.total, 0), by_load)}
    return min(_climb(problem, start) for start in starts)[1]


def _climb(problem: Problem, sizes: Sizes) -> tuple[float, Sizes]:
    """A move tends to repeat, so a run of it is checked at once. The path is the same."""
    low, high, total = problem.bounds
    move, run = 0, 1
    while True:
        path = sizes + np.arange(run)[:, None] * _MOVES[move]
        near = path[:, None] + _MOVES
        allowed = ((near >= low) & (near <= high)).all(axis=2) & (near.sum(axis=2) <= total)
        cost = np.full(allowed.shape, np.inf)
        cost[allowed] = problem.cost(*near[allowed].T)
        best = cost.argmin(axis=1)
        turns = np.flatnonzero(best != move)
        step = turns[0] if turns.size else run - 1
        move, run = best[step], 1 if turns.size else min(2 * run, _LONGEST_RUN)
        sizes = Sizes(*near[step, move].tolist())
        if move == 0:
            return float(cost[step, 0]), sizes
