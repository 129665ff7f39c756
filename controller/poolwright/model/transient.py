"""Losses of two pools over a stretch of time that starts from the jobs running now.

Time is in mean job lengths, so a rate is a load in erlangs. Pool sizes are in slots.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from poolwright.model.diffusion import TINY, Free, Survivors, blocking
from poolwright.model.types import Array, Loads, Values

_STEPS = (0, 0.02, 0.1, 0.3, 0.55, 0.8, 1)  # short at first, since a full pool soon makes room
# Makes the spill's variance exact where a large pool is just the size of its load.
_SPILL_VARIANCE = math.log(math.pi / 2) / math.sqrt(2 / math.pi)


class Scenarios(NamedTuple):
    """A mixture of normal distributions of the two arrival rates."""

    weights: Array  # [scenario]
    rates: Array  # [class, scenario]
    variances: Array  # [class, scenario]
    covariance: Array  # [scenario]
    slope: Array  # each class's relative growth per unit of time


class TimeGrid:
    """Steps of time over two spans.

    Growth governs the far one, an epoch long, from when new servers are ready. A shrink governs
    the near one, from now until it could be undone.
    """

    def __init__(self, boot: float, epoch: float) -> None:
        end, soon = boot + epoch, max(boot, epoch)
        if boot > 2 * epoch:
            edges = [0, boot / 8, boot / 2, boot, end]
        else:
            edges = [end * step for step in _STEPS]
        self.booting = boot / end
        steps = list(pairwise(edges))
        # Midpoints on the root of time, as which blocking falls in a pool that starts full.
        times = [(math.sqrt(a) + math.sqrt(b)) ** 2 / 4 for a, b in steps]
        far = [max(b - max(a, boot), 0) / epoch for a, b in steps]
        near = [max(min(b, soon) - a, 0) / soon for a, b in steps]
        self.edges, self.times = np.array(edges), np.array(times)[:, None]
        self.weights = np.array([far, near]).T  # [time, span]
        self.outlasting = self.weights * np.exp(np.minimum(self.times - (end, soon), 0))


class Start(NamedTuple):
    """The jobs in each pool now."""

    busy: Loads
    variance: Loads = Loads(0, 0)


class Flows(NamedTuple):
    """Means over the far span and the near one, as [candidate, premium size, span]."""

    premium_lost: Array
    basic_lost: Array
    outlasting: Array  # the lost load that would still have been running after the span
    draining: Values  # jobs that keep removed servers running


class Transient:
    """Both pools as if they had no limit and no spill. Arrays are [class, time, scenario]."""

    def __init__(
        self, start: Start, scenarios: Scenarios, grid: TimeGrid, peakedness: Loads
    ) -> None:
        self.grid, self.weights = grid, scenarios.weights
        edges, times = grid.edges, grid.times
        shape = np.maximum(1 + scenarios.slope[:, None, None] * (times - edges[-1] / 2), 0)
        # [class, t, s]: of a unit rate in step s, the jobs still there at time t.
        left = np.exp(np.minimum(edges - times, 0))
        stays = left[:, 1:] - left[:, :-1]
        self.kernel, new = stays * shape[0].T, stays @ shape

        q = np.exp(-times)
        busy, doubt, bursts = np.array([*start, peakedness])[..., None, None]
        bursts, spread = bursts - 1, (busy + (doubt - busy) * q) * q + TINY
        self.rates = scenarios.rates[:, None]
        rate, self.arrived = self.rates * shape, self.rates * new
        error = scenarios.variances[:, None] * new
        # Bursts add variance as they arrive, and it fades twice as fast as the jobs do.
        self.added = np.maximum(self.arrived * (1 + bursts * (1 + q)) + error * new, 0)
        jitter = np.maximum(rate * (1 + 2 * bursts) + error * shape, 0)
        mean, variance = busy * q + self.arrived, spread + self.added
        self.premium, self.basic = (Free(rate[n], mean[n], variance[n], jitter[n]) for n in (0, 1))
        self.survivors = [Survivors(start.busy[n], q, spread[n], edges[:, None]) for n in (0, 1)]
        self.covariance = scenarios.covariance * (2 * new[0] * new[1])
        self.cross_jitter = scenarios.covariance * (new[0] * shape[1] + new[1] * shape[0])

    def likely_range(self, free: Free) -> tuple[Array, Array]:
        """Slots below which a pool is nearly always full, and above which it never is."""
        deviation = np.sqrt(free.variance)
        low = (free.mean - 2 * deviation[..., -1:, :]) @ self.weights
        return low.min(axis=-1), (free.mean + 4.5 * deviation).max(axis=(-2, -1)) + 3


class BehindPremium:
    """The basic pool, offered its own class and the spill of premium pools of these sizes."""

    def __init__(self, model: Transient, premium_slots: Array) -> None:
        own, survivors, slots = model.premium, model.survivors[0], premium_slots[:, None, None]
        basic, self._model, self._extra = model.basic, model, None
        if is_open := premium_slots.any():
            blocked, _, self._draining = blocking(own, survivors, slots)
            spill, spilled = own.rate * blocked, (model.kernel @ blocked) * model.rates[0]
            # The share of the premium pool's randomness that it passes on.
            passed = -np.expm1(-_SPILL_VARIANCE * spilled / np.sqrt(own.variance))
            passed = np.maximum(passed, spilled / (model.arrived[0] + TINY))
            refills = np.minimum(slots / (survivors.jobs * survivors.share + TINY), 1)
            variance = passed * (model.added[0] + refills * survivors.variance)
        else:
            passed, self._draining = slots + 1, survivors.jobs * survivors.share
            spill, spilled, variance = passed * own.rate, passed * model.arrived[0], model.added[0]
        self.free = Free(
            basic.rate + spill,
            basic.mean + spilled,
            np.maximum(basic.variance + variance + passed * model.covariance, TINY),
            np.maximum(basic.jitter + passed * (own.jitter + slots + model.cross_jitter), 0),
        )
        self._spill, self._share = spill, spill / (self.free.rate + TINY)
        if is_open:
            # Spill comes in bursts, so where losses are rare it takes its share of the variance.
            extra = np.minimum(variance / self.free.variance, 1) - self._share
            self._extra = np.maximum(extra, 0) * (slots > 0)

    def flows(self, basic_slots: Array) -> Flows:
        """`basic_slots` is [candidate, premium size]."""
        model, grid = self._model, self._model.grid
        slots = basic_slots[..., None, None]
        blocked, below, draining = blocking(self.free, model.survivors[1], slots, grid.booting)
        lost = self.free.rate * blocked
        if self._extra is None:
            premium = lost * self._share
        else:
            premium = np.minimum(lost * (self._share + self._extra * below), self._spill)
        lost, premium = lost @ model.weights, premium @ model.weights
        draining = draining + self._draining
        return Flows(
            premium @ grid.weights,
            (lost - premium) @ grid.weights,
            lost @ grid.outlasting,
            draining[..., 0] @ grid.weights if isinstance(draining, np.ndarray) else draining,
        )
