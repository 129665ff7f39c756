"""Losses of two pools over a stretch of time that starts from the jobs running now.

Time is in mean job lengths, so a rate is a load in erlangs. Pool sizes are in slots.
"""

import math
from typing import NamedTuple

import numpy as np

from poolwright.model.diffusion import Free, Survivors, blocking
from poolwright.model.types import Array, Loads

_STEPS = np.array([0, 0.02, 0.1, 0.3, 0.55, 0.8, 1])  # short at first: a full pool empties fast
_TINY = 1e-9
# Makes the spill's variance exact where a large pool is just the size of its load.
_SPILL_VARIANCE = math.log(math.pi / 2) / math.sqrt(2 / math.pi)


class Scenarios(NamedTuple):
    """A mixture of normal distributions of the two arrival rates. Arrays end in [scenario]."""

    weights: Array
    rates: Array  # [class, scenario]
    variances: Array
    covariance: Array

    @classmethod
    def certain(cls, rates: Loads) -> "Scenarios":
        return cls(np.ones(1), np.array(rates)[:, None], np.zeros((2, 1)), np.zeros(1))

    def times(self, factor: float) -> "Scenarios":
        squared = factor**2
        return Scenarios(
            self.weights, self.rates * factor, self.variances * squared, self.covariance * squared
        )


class Timeline:
    """Steps of time over two spans. A shrink governs the `near` one, and growth the `far` one."""

    def __init__(self, boot: float, epoch: float) -> None:
        if boot > 2 * epoch:
            self.edges = np.array([0, epoch, boot, boot + epoch])
        else:
            self.edges = (boot + epoch) * _STEPS
        roots = np.sqrt(self.edges)  # blocking in a full pool falls as one over the root of time
        self.times = (roots[:-1] + roots[1:]) ** 2 / 4
        begins = np.array([[boot], [0]])
        inside = np.clip(self.edges, begins, begins + epoch)
        weights = (inside[:, 1:] - inside[:, :-1]) / epoch
        outlasting = weights * np.exp(np.minimum(self.times - begins - epoch, 0))
        self.weights, self.outlasting = weights.T, outlasting.T  # [time, span]


class Start(NamedTuple):
    """The jobs in each pool now."""

    busy: Loads
    variance: Loads = Loads(0, 0)


class Flows(NamedTuple):
    """Means over the far span and the near one, as [candidate, premium size, span]."""

    premium_lost: Array
    basic_lost: Array
    outlasting: Array  # the lost load that would still have been running after the span
    draining: Array  # jobs that keep removed servers running


class Transient:
    """Both pools as if they had no limit and no spill."""

    def __init__(
        self, start: Start, scenarios: Scenarios, slope: Array, timeline: Timeline, peakedness: Loads
    ) -> None:
        """`slope` is each class's relative growth in rate per unit of time."""
        self.timeline, self.weights = timeline, scenarios.weights
        edges, times = timeline.edges, timeline.times
        shape = np.maximum(1 + slope[:, None] * (times - edges[-1] / 2), 0)
        # [class, t, s]: of a unit rate in step s, the jobs still there at time t.
        left = np.exp(np.minimum(edges - times[:, None], 0))
        self.kernel = shape[:, None] * (left[:, 1:] - left[:, :-1])
        new, shape = self.kernel.sum(axis=2, keepdims=True), shape[..., None]

        q = np.exp(-times)[:, None]
        busy, doubt, z = np.array([start.busy, start.variance, peakedness])[..., None, None]
        spread = busy * (q - q * q) + doubt * q * q + _TINY
        self.rates = scenarios.rates[:, None]
        rate, self.arrived = self.rates * shape, self.rates * new
        error = scenarios.variances[:, None] * new
        # Bursts add variance as they arrive, and it fades twice as fast as the jobs do.
        self.added = np.maximum(self.arrived * (1 + (z - 1) * (1 + q)) + error * new, 0)
        moments = (
            rate,
            busy * q + self.arrived,
            spread + self.added,
            self.arrived + spread * (1 - 2 * q),
            np.maximum(rate * (2 * z - 1) + error * shape, 0),
        )
        self.premium, self.basic = (Free(*pool) for pool in zip(*moments, strict=True))
        self.survivors = [Survivors(start.busy[n], q, spread[n], edges[:, None]) for n in range(2)]
        self.covariance = scenarios.covariance * (new[0] * new[1])
        self.cross_jitter = scenarios.covariance * (new[0] * shape[1] + new[1] * shape[0])

    def likely_range(self, free: Free) -> tuple[Array, Array]:
        """Slots below which a pool is nearly always full, and above which it never is."""
        mean, variance = free.mean @ self.weights, free.variance @ self.weights
        high = free.mean + 4.5 * np.sqrt(free.variance) + 2
        return mean.mean(axis=-1) - 2 * np.sqrt(variance.max(axis=-1)), high.max(axis=(-2, -1))


class BehindPremium:
    """The basic pool, offered its own class and the spill of premium pools of these sizes."""

    def __init__(self, model: Transient, premium_slots: Array) -> None:
        own, survivors, slots = model.premium, model.survivors[0], premium_slots[:, None, None]
        if premium_slots.any():
            blocked, _, self._draining = blocking(own, survivors, slots)
            spilled = (model.kernel[0] @ blocked) * model.rates[0]
            # The share of the premium pool's randomness that it passes on.
            passed = -np.expm1(-_SPILL_VARIANCE * spilled / np.sqrt(own.variance))
            passed = np.maximum(passed, spilled / (model.arrived[0] + _TINY))
            refills = np.minimum(slots / (survivors.count * survivors.share + _TINY), 1)
            variance = passed * (model.added[0] + refills * survivors.variance)
        else:
            blocked = passed = np.ones_like(slots)
            self._draining = passed * survivors.count * survivors.share
            spilled, variance = passed * model.arrived[0], passed * model.added[0]
        basic, spill = model.basic, own.rate * blocked
        burstiness = (1 - passed) * np.maximum(variance / (spilled + _TINY) - 1, 0)
        self.free = Free(
            basic.rate + spill,
            basic.mean + spilled,
            np.maximum(basic.variance + variance + 2 * passed * model.covariance, _TINY),
            basic.skew + spilled + 3 * variance * burstiness,
            np.maximum(basic.jitter + passed * (own.jitter + slots + model.cross_jitter), 0),
        )
        # Spill comes in bursts, so where losses are rare it takes its share of the variance.
        self._model, self._spill = model, spill
        self._share = spill / (self.free.rate + _TINY)
        extra = np.clip(variance / self.free.variance - self._share, 0, 1 - self._share)
        self._extra = extra * (slots > 0)

    def flows(self, basic_slots: Array) -> Flows:
        """`basic_slots` is [candidate, premium size]."""
        model, timeline = self._model, self._model.timeline
        blocked, above, draining = blocking(
            self.free, model.survivors[1], basic_slots[..., None, None]
        )
        lost = self.free.rate * blocked
        premium = np.minimum(lost * (self._share + self._extra * (1 - above)), self._spill)
        lost, premium = lost @ model.weights, premium @ model.weights
        return Flows(
            premium @ timeline.weights,
            (lost - premium) @ timeline.weights,
            lost @ timeline.outlasting,
            (draining + self._draining)[..., 0] @ timeline.weights,
        )
