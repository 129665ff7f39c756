"""What a platform of single-use servers does by itself: when it orders, and how it uses nodes.

These are plain functions, so that numba can compile them into the simulation that tunes the rivals.
"""

import math

_CLOCK_ERROR = 1e-4  # seconds; more than the rounding error of a Unix time


def next_sync(now: float, period: float) -> float:
    """The first multiple of the period that is not before `now`. With no period, it is `now`."""
    return math.ceil((now - _CLOCK_ERROR) / period) * period if period else now


def whole_nodes(servers: int, per_node: int) -> int:
    """Round a number of servers up to fill whole nodes."""
    return -(-servers // per_node) * per_node


def seat_job(jobs_by_node: list[int], per_node: int) -> int:
    """Put a job on the fullest node that has room, and return that node's place in the list.

    Empty nodes are all alike, so any place that holds 0 can stand for one of them.
    """
    if len(jobs_by_node) == jobs_by_node.count(per_node):
        jobs_by_node.append(0)
    node = jobs_by_node.index(max([jobs for jobs in jobs_by_node if jobs < per_node]))
    jobs_by_node[node] += 1
    return node


def plan_removals(
    removals: list[float], jobs_by_node: list[int], ready: int, wanted: int, deadline: float
) -> None:
    """Update `removals` to hold one removal time for each empty, unneeded node, soonest first.

    `ready` and `wanted` count nodes. A node that has just become unneeded gets the `deadline`.
    """
    occupied = len(jobs_by_node) - jobs_by_node.count(0)
    unneeded = max(ready - max(occupied, wanted), 0)
    while len(removals) > unneeded:
        removals.pop()
    while len(removals) < unneeded:
        removals.append(deadline)
