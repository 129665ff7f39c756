"""Hysteresis between the two local optima of net revenue: one shared pool, and two pools.

They often earn nearly the same. The global optimum then jumps between them, and would move hundreds
of servers for nothing. So the farm stays in its basin until the other is worth the move.
"""

import math

from poolwright.model.types import Sizes
from poolwright.policies.problem import Problem
from poolwright.policies.search import optimum

# A move must gain this share of what the moved servers cost to run.
_WORTH_A_MOVE = 0.01
# Free power must not make every move worth it, so a server counts as costing at least this share
# of what it can earn.
_LEAST_COST = 0.1


def settled_optimum(problem: Problem) -> tuple[Sizes, bool]:
    """The sizes, and whether they pass up a better optimum in the other basin."""
    best, current = optimum(problem), problem.current
    if current is None or sum(current) == 0 or sum(best) == 0:
        return best, False
    least = problem.settings.premium.min_servers
    has_two_pools = current.premium > least
    if has_two_pools == (best.premium > least):
        return best, False
    load = problem.traffic.loads.premium
    # With two pools, the best premium pool is hardly ever smaller than this.
    ridge = math.floor((load - 2 * math.sqrt(load)) / problem.slots)
    low, high = (ridge, problem.bounds.total) if has_two_pools else (0, 0)
    staying = optimum(problem.within(problem.bounds.first_between(low, high)))
    gain = float(problem.cost(*staying) - problem.cost(*best))
    server = max(problem.costs.server, _LEAST_COST * problem.costs.basic * problem.slots)
    moved = abs(best.premium - current.premium) - abs(staying.premium - current.premium)
    if gain >= _WORTH_A_MOVE * server * moved:
        return best, False
    return staying, True
