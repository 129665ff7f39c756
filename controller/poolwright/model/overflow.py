"""Steady-state losses of two pools, in erlangs. Pool sizes here are in slots."""

from dataclasses import dataclass

import numpy as np

from poolwright.model.erlang import blocking_and_idle, erlang_b
from poolwright.model.types import Array, Loads, Values

_NONE = 1e-300  # stands in for a zero divisor


@dataclass(frozen=True)
class Traffic:
    loads: Loads
    premium_peakedness: float = 1
    basic_peakedness: float = 1
    spills: bool = True  # False is the Isolated model


@dataclass(frozen=True)
class Offer:
    """What the basic pool is offered, for each size of the premium pool."""

    refused: Array  # premium load that is lost without trying the basic pool
    spill: Array
    basic: float
    peakedness: Array
    spill_share: Array  # the spill's share of the variance, and so of the losses

    def split(self, lost: Array) -> tuple[Array, Array]:
        """The basic pool's loss by class. Neither class loses more than it offered."""
        premium = np.minimum(np.maximum(lost * self.spill_share, lost - self.basic), self.spill)
        return self.refused + premium, np.clip(lost - premium, 0, self.basic)


def hayward_loss(slots: Values, load: Values, peakedness: Values) -> Array:
    return load * erlang_b(slots / peakedness, load / peakedness)


def offer(traffic: Traffic, premium_slots: Values) -> Offer:
    z1, z2, a2 = traffic.premium_peakedness, traffic.basic_peakedness, traffic.loads.basic
    a1 = traffic.loads.premium / z1
    blocking, idle = blocking_and_idle(premium_slots / z1, a1)
    w = a1 * blocking
    v = w * np.maximum(1 - w + a1 / (1 + idle), 1) * z1**2  # Riordan
    w = traffic.loads.premium * blocking
    none = np.zeros_like(w)
    if not traffic.spills:
        return Offer(w, none, a2, none + z2, none)
    variance = v + z2 * a2 + _NONE
    return Offer(none, w, a2, variance / (w + a2 + _NONE), v / variance)


def losses(traffic: Traffic, premium_slots: Values, basic_slots: Values) -> tuple[Array, Array]:
    offered = offer(traffic, premium_slots)
    load = offered.spill + offered.basic
    return offered.split(hayward_loss(basic_slots, load, offered.peakedness))
