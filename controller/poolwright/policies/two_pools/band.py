"""How many idle servers to keep, because starting them again would cost more.

This is hysteresis. The size that a pool needs wanders like Brownian motion. The pool grows when it
is below the need, and shrinks only when it is more than a band's width above it.
"""

import math
from typing import NamedTuple

import numpy as np

from poolwright.model.types import Array

_OVERSHOOT = 0.583  # of a random walk past a boundary, in deviations of one step (Siegmund)
_POINTS = (np.arange(8) + 0.5) / 8  # quantiles of the pool's place in the band
_LONGEST_WAIT = 86400  # seconds that an idle server is kept, even where idling is free
_BISECTIONS = 12  # which find a band's width to one part in 4,000


class Band(NamedTuple):
    """In servers."""

    width: float
    pull: float  # towards the lower edge: twice the need's drift over its variance
    overshoot: float  # by which a step of one epoch overshoots an edge

    @classmethod
    def of(cls, drift: float, variance: float, epoch: float, break_even: float) -> "Band":
        """The need's drift and variance are per second.

        `break_even` is the seconds in which an idle server costs as much as a start.
        """
        if not break_even:
            return cls(0, 0, 0)
        variance += 1e-12
        overshoot = _OVERSHOOT * math.sqrt(variance * epoch)
        # A pool that changes only once an epoch has this much hysteresis already.
        built_in = 2 * overshoot + max(drift, 0) * epoch
        width = _width(drift, variance, min(break_even, _LONGEST_WAIT))
        return cls(max(width - built_in, 0), 2 * drift / variance, overshoot)

    def slack(self) -> Array:
        """Equally likely distances of the pool above the lower edge."""
        whole = self.width + 2 * self.overshoot
        x = min(max(self.pull * whole, -30), 30)
        shares = -np.log1p(_POINTS * math.expm1(-x)) / x if abs(x) > 1e-4 else _POINTS
        distances: Array = np.clip(shares * whole - self.overshoot, 0, self.width)
        return distances


def _width(drift: float, variance: float, break_even: float) -> float:
    """The width at which one more idle server would cost as much as the starts that it saves."""

    def idle_seconds(width: float) -> float:
        """How long the last server of the band stands idle, for each time that it is needed."""
        x = max(2 * drift / variance * width, -50)
        return width**2 / variance * (2 * (x + math.expm1(-x)) / x**2 if abs(x) > 1e-4 else 1)

    low, high = 0.0, math.sqrt(variance * break_even) + max(drift, 0) * break_even
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if idle_seconds(middle) < break_even else (low, middle)
    return low
