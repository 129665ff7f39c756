"""Stay in one basin of the revenue surface until the other is worth the move.

One shared pool and two pools often earn within a hair of each other, and the true optimum then
jumps between them, moving hundreds of servers for nothing.
"""

import math

from poolwright.model.types import Sizes
from poolwright.policies.problem import Problem
from poolwright.policies.search import optimum

# A move must gain this share of what the moved servers cost to run.
_WORTH_A_MOVE = 0.01


def settled_optimum(problem: Problem) -> tuple[Sizes, bool]:
    """The sizes, and whether they pass up a better optimum in the other basin."""
    best, current = optimum(problem), problem.current
    if current is None or sum(current) == 0 or sum(best) == 0:
        return best, False
    least = problem.settings.premium.min_servers
    if (current.premium > least) == (best.premium > least):
        return best, False
    load = problem.traffic.loads.premium
    ridge = math.floor((load - 2 * math.sqrt(load)) / problem.slots)
    low, high = (ridge, problem.bounds.total) if current.premium > least else (0, 0)
    staying = optimum(problem.within(problem.bounds.first_between(low, high)))
    gain = float(problem.cost(*staying) - problem.cost(*best))
    # Free power must not make every move worth it.
    server = max(problem.costs.server, 0.1 * problem.costs.basic * problem.slots)
    moved = abs(best.premium - current.premium) - abs(staying.premium - current.premium)
    if gain >= _WORTH_A_MOVE * server * moved:
        return best, False
    return staying, True
