"""Blocking in one pool whose occupancy is a diffusion, reflected at the pool's size.

Time is in mean job lengths, so a rate is a load in erlangs. docs/lookahead.md has the derivation.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from poolwright.model.types import Array, Values

TINY = 1e-9
_ROOT_TAU = math.sqrt(math.tau)


class Free(NamedTuple):
    """A pool's occupancy if it had no limit. Arrays end in [time, scenario]."""

    rate: Array
    mean: Array
    variance: Array
    jitter: Array  # the rate at which arrivals add variance


class Survivors(NamedTuple):
    """What is left of the `jobs` running now. Arrays are [time, 1]."""

    jobs: float
    share: Array
    variance: Array
    edges: Array  # of the steps of time, so one longer


class Blocking(NamedTuple):
    share: Array  # of arrivals
    below: Array  # the chance that the free pool is under the limit
    draining: Values  # mean jobs beyond the limit, [..., time, 1]


def blocking(free: Free, survivors: Survivors, slots: Array, booting: float = 0) -> Blocking:
    """`booting` is the share of the time ahead that passes before new servers are ready."""
    mean, variance, fewest = free.mean, free.variance, slots.min()
    if drains := fewest < survivors.jobs:
        # Until the survivors fit, nobody gets in; the pool then starts afresh, full.
        excess = np.maximum(survivors.jobs - slots, 0)
        mean = mean - excess * survivors.share
        variance = np.maximum(variance - excess / survivors.jobs * survivors.variance, TINY)
    deviation = np.sqrt(variance)
    z = (slots + 0.25 - mean) / deviation  # continuity: 0 in the steady state, 0.5 at the start
    density = np.exp(-0.5 * z * z) / (_ROOT_TAU * deviation)
    above = ndtr(-z)
    overload = (free.rate - slots) * above
    if booting:
        # A burst that fills the pool only just before help comes loses the jobs beyond the limit,
        # spread over the wait, and not all that arrive: each epoch orders more servers.
        beyond = variance * density - z * deviation * above
        overload -= booting * np.maximum(overload - beyond / (1 - survivors.share + TINY), 0)
    lost = (free.jitter + np.sqrt(free.rate * slots)) * density + overload
    share = np.minimum(np.maximum(lost, 0) / (free.rate + TINY), 1)
    draining: Values = 0.0
    if drains:
        wait, edges = np.log1p(excess / (slots + 0.5)), survivors.edges
        closed = np.minimum(np.maximum(wait - edges[:-1], 0) / (edges[1:] - edges[:-1]), 1)
        share = closed + (1 - closed) * share
        draining = np.maximum(survivors.jobs * survivors.share - slots, 0)
    return Blocking(share if fewest else np.where(slots > 0, share, 1), 1 - above, draining)
