"""The search for the prices at which Poolwright has another pool's wait, or its bill.

A dearer wait buys a shorter wait with a larger bill. Each price that is tried costs a whole replay,
so the search takes only a few steps of the secant method, on logarithms.
"""

import math
from collections.abc import Mapping
from itertools import pairwise

from poolwright.replay.simulator.ledger import Accounts

# A figure matches if it is at most this share above the other pool's.
BILL_SLACK, DELAY_SLACK = 0.005, 0.05
# The cost of idle servers and the delay go roughly as these powers of the price, on the CI and GPU
# logs. They only aim the first step.
_IDLE_POWER, _DELAY_POWER = 0.6, -0.5
_LEAST_STEP, _FIRST_STEP, _LONGEST_STEP = math.log(1.15), math.log(10), math.log(30)
_TINY = 1e-4  # stands for a figure of 0, which has no logarithm


def next_factors(
    tried: Mapping[float, Accounts], other: Mapping[str, float], delay: str
) -> list[float]:
    """The prices to try next, as factors of the user's. `tried` is by factor too."""
    factors: list[float] = []
    fixed_bill = tried[1].bill - tried[1].idle_cost  # the jobs' own part, which no price moves
    for figure, fixed, power, slack in (
        (delay, 0, _DELAY_POWER, DELAY_SLACK),
        ("bill", fixed_bill, _IDLE_POWER, BILL_SLACK),
    ):
        found = {factor: getattr(tried[factor], figure) for factor in sorted(tried)}
        ratios = (value / (other[figure] or _TINY) for value in found.values())
        if any(1 - 3 * slack <= ratio <= 1 + slack for ratio in ratios):  # it is matched already
            continue
        # The aim is a little below the other pool's figure, so that a near miss still matches.
        aim = _log(other[figure] * (1 - slack) - fixed)
        misses = [(_log(factor), _log(value - fixed) - aim) for factor, value in found.items()]
        factors.append(math.exp(_root(misses, power)))
    return factors


def _log(value: float) -> float:
    return math.log(max(value, _TINY))


def _root(points: list[tuple[float, float]], usual_slope: float) -> float:
    """Estimate the x at which y is 0, from points (x, y) in order of x."""
    for (x0, y0), (x1, y1) in pairwise(points):
        if y0 * y1 < 0:
            return x0 + (x1 - x0) * min(max(y0 / (y0 - y1), 0.1), 0.9)
    # No two points bracket the root, so the step goes outwards from the nearer end.
    direction = -math.copysign(1, points[0][1] * usual_slope)
    (x, y), *inner = points[::-1] if direction > 0 else points
    slope, longest = usual_slope, _FIRST_STEP
    if inner:
        slope, longest = (y - inner[0][1]) / (x - inner[0][0]), _LONGEST_STEP
    step = abs(y / slope) if slope * usual_slope > 0 else longest
    return x + direction * min(max(step, _LEAST_STEP), longest)
