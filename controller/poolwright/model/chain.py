"""Exact losses, from the Markov chain on (busy premium slots, busy basic slots).

The chain is solved level by level, a level being a count of busy basic slots. What lies below a
level does not depend on the pool's size, so one pass gives the losses for every size.
"""

import math

import numpy as np
from scipy.special import gammaln

from poolwright.errors import InputError
from poolwright.model.erlang import erlang_b
from poolwright.model.overflow import Traffic, losses
from poolwright.model.types import Array

MOST_SLOTS = 5000
_NEGLIGIBLE = 1e-13


def exact_losses(traffic: Traffic, premium_slots: int, basic_slots: Array) -> tuple[Array, Array]:
    """Premium and basic erlangs lost, for each of `basic_slots`."""
    require_poisson(traffic.premium_peakedness, traffic.basic_peakedness)
    if premium_slots + basic_slots.max() > MOST_SLOTS:
        raise InputError(
            f"the pools are too large for the exact chain (at most {MOST_SLOTS:,} slots); "
            "use control.search=global without --exact"
        )
    a1, a2 = traffic.loads
    spill = a1 * float(erlang_b(premium_slots, a1))
    if not traffic.spills or premium_slots == 0 or spill < _NEGLIGIBLE * 1000:
        return losses(traffic, premium_slots, basic_slots)  # one Poisson stream a pool is exact

    local = _premium_generator(premium_slots, a1)
    up = np.full(len(local), float(a2))
    up[-1] += a1
    wanted = {int(slots) for slots in basic_slots}
    lost = np.zeros((max(wanted) + 1, 2))
    censored, mass = local, np.ones(len(local))  # the chain as seen only at this level
    for level in range(_first_likely(min(wanted), spill + a2), max(wanted) + 1):
        if level in wanted:
            full = _stationary(censored)
            full /= full @ mass
            lost[level] = a1 * full[-1], a2 * full.sum()
        below = (level + 1) * np.linalg.inv(np.diag(up) - censored)
        mass = 1 + below @ mass
        if mass.min() * _NEGLIGIBLE > a1 + a2:
            break  # larger pools lose nothing
        censored = _with_zero_row_sums(local + below * up)
    rows = lost[basic_slots.astype(int)]
    return np.clip(rows[:, 0], 0, spill), np.clip(rows[:, 1], 0, a2)


def require_poisson(premium_peakedness: float, basic_peakedness: float) -> None:
    if (premium_peakedness, basic_peakedness) != (1, 1):
        raise InputError(
            "the exact chain is for Poisson arrivals; set premium.peakedness and basic.peakedness "
            "to 1, or use control.search=global without --exact"
        )


def _first_likely(slots: int, load: float) -> int:
    """Busy counts below this are too rare to matter."""
    return max(0, math.floor(min(slots, load) - 9 * math.sqrt(load + 1) - 5))


def _premium_generator(slots: int, load: float) -> Array:
    busy = np.arange(slots + 1, dtype=float)
    log_weight = busy * math.log(load) - gammaln(busy + 1)
    busy = busy[np.argmax(log_weight > log_weight.max() + math.log(_NEGLIGIBLE)) :]
    return _with_zero_row_sums(np.diag(np.full(len(busy) - 1, load), 1) + np.diag(busy[1:], -1))


def _with_zero_row_sums(rates: Array) -> Array:
    np.fill_diagonal(rates, 0)
    np.fill_diagonal(rates, -rates.sum(axis=1))
    return rates


def _stationary(generator: Array) -> Array:
    equations = generator.T.copy()
    equations[-1] = 1
    return np.asarray(np.linalg.solve(equations, np.eye(len(generator))[-1]), dtype=float)
