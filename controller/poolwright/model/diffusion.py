"""Blocking in one pool whose occupancy is a diffusion, reflected at the pool's size.

Time is in mean job lengths, so a rate is a load in erlangs. docs/lookahead.md has the derivation.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from poolwright.model.types import Array

_ROOT_TAU = math.sqrt(2 * math.pi)
_TINY = 1e-12
X = dict(skew=1)


class Free(NamedTuple):
    """A pool's occupancy if it had no limit. Arrays end in [time, scenario], or broadcast to it."""

    rate: Array
    mean: Array
    variance: Array
    skew: Array  # the third cumulant
    jitter: Array  # the rate at which arrivals add variance


class Survivors(NamedTuple):
    """What is left of the `count` jobs running now. Arrays are [time, 1]."""

    count: float
    share: Array
    variance: Array
    edges: Array  # of the steps of time, so one longer


class Blocking(NamedTuple):
    share: Array  # of arrivals
    above: Array  # the chance that the free pool is over the limit
    draining: Array  # mean jobs beyond the limit, [..., time, 1]


def blocking(free: Free, survivors: Survivors, slots: Array) -> Blocking:
    mean, variance, drains = free.mean, free.variance, slots.min() < survivors.count
    if drains:
        # Until the survivors fit, nobody gets in; the pool then starts afresh, full.
        excess = np.maximum(survivors.count - slots, 0)
        mean = mean - excess * survivors.share
        variance = np.maximum(variance - excess / survivors.count * survivors.variance, _TINY)
    deviation = np.sqrt(variance)
    z = (slots + 0.25 - mean) / deviation  # continuity: 0 in the steady state, 0.5 at the start
    # Counts spread more as they rise, which thickens the upper tail.
    stretch = X['skew'] * np.clip(free.skew / (deviation * variance), 0, 1) * np.maximum(z, 0)
    z = z / np.sqrt(1 + stretch / 3)
    density = np.exp(-0.5 * z * z) / (_ROOT_TAU * deviation * np.sqrt(1 + stretch))
    above = ndtr(-z)
    lost = (free.jitter + np.sqrt(free.rate * slots)) * density + (free.rate - slots) * above
    share = np.clip(lost / (free.rate + _TINY), slots <= 0, 1)
    if not drains:
        return Blocking(share, above, 0 * slots * survivors.share)
    wait, edges = np.log1p(excess / (slots + 0.5)), survivors.edges
    closed = np.clip((wait - edges[:-1]) / (edges[1:] - edges[:-1]), 0, 1) * (slots > 0)
    share = closed + share * (1 - np.minimum(wait / edges[-1], 1) * (slots > 0))
    return Blocking(share, above, np.maximum(survivors.count * survivors.share - slots, 0))
