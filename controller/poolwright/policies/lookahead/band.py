"""How many idle servers to keep, because starting them again would cost more.

The size that a pool needs wanders like Brownian motion. The pool grows when it falls below the
need, and shrinks only when it is more than a band's width above it.
"""

import math
from typing import NamedTuple

import numpy as np

from poolwright.model.types import Array

_OVERSHOOT = 0.583  # of a random walk past a boundary, in deviations of one step (Siegmund)
_POINTS = (np.arange(8) + 0.5) / 8


class Wander(NamedTuple):
    """How the need moves, in servers and seconds."""

    drift: float
    variance: float  # per second
    epoch: float


def band_width(wander: Wander, break_even: float) -> float:
    """`break_even` is the time in which an idle server costs as much as a start."""
    drift, variance = wander.drift, wander.variance + 1e-12
    theta = 2 * drift / variance

    def cost_to_keep(width: float) -> float:  # in seconds of idling, of the band's top server
        x = max(theta * width, -50)
        return width**2 / variance * (2 * (x + math.expm1(-x)) / x**2 if abs(x) > 1e-4 else 1)

    low, high = 0.0, math.sqrt(variance * break_even) + max(drift, 0) * break_even
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if cost_to_keep(middle) < break_even else (low, middle)
    # Deciding once an epoch already waits out that much of the wandering.
    waited = 2 * _OVERSHOOT * math.sqrt(variance * wander.epoch) + max(drift, 0) * wander.epoch
    return max(low - waited, 0)


def slack(wander: Wander, width: float) -> Array:
    """Equally likely distances of the pool above the band's lower edge."""
    margin = _OVERSHOOT * math.sqrt(wander.variance * wander.epoch)
    whole = width + 2 * margin
    x = min(max(2 * wander.drift / (wander.variance + 1e-12) * whole, -30), 30)
    shares = -np.log1p(_POINTS * math.expm1(-x)) / x if abs(x) > 1e-4 else _POINTS
    distances: Array = np.clip(shares * whole - margin, 0, width)
    return distances
