"""Erlang's loss formula for any real number of slots and any load."""

import numpy as np
from scipy.special import gammaincc, gammaln, xlogy

from poolwright.model.types import Array, Values

_FRACTION_TERMS = 12
_STIRLING_FROM = 10_000


def erlang_b(slots: Values, load: Values) -> Array:
    """B(n, a): the share of Poisson jobs that find every slot busy."""
    return blocking_and_idle(slots, load)[0]


def blocking_and_idle(slots: Values, load: Values) -> tuple[Array, Array]:
    """B(n, a), and the mean idle slots n - a(1 - B), which that formula loses in an overload."""
    n, a = np.asarray(slots, dtype=float), np.asarray(load, dtype=float)
    overloaded = a - n > 8 * np.sqrt(n) + 30  # further out, the incomplete gamma underflows
    if not overloaded.any():
        return _by_gamma(n, a)
    n, a = np.broadcast_arrays(n, a)
    blocking, idle = np.empty(n.shape), np.empty(n.shape)
    blocking[overloaded], idle[overloaded] = _by_fraction(n[overloaded], a[overloaded])
    blocking[~overloaded], idle[~overloaded] = _by_gamma(n[~overloaded], a[~overloaded])
    return blocking, idle


def _by_gamma(n: Array, a: Array) -> tuple[Array, Array]:
    log_poisson = xlogy(n, a) - a - gammaln(n + 1)
    if n.size and n.max() > _STIRLING_FROM:
        # Those three huge terms cancel; Stirling's series cancels them on paper.
        big = np.maximum(n, _STIRLING_FROM)
        x = np.maximum((a - big) / big, -0.999)
        stirling = big * (np.log1p(x) - x) - 0.5 * np.log(2 * np.pi * big) - 1 / (12 * big)
        log_poisson = np.where(n > _STIRLING_FROM, stirling, log_poisson)
    blocking = np.where(n > 0, np.minimum(np.exp(log_poisson) / gammaincc(n + 1, a), 1), 1)
    return blocking, np.maximum(n - a * (1 - blocking), 0)


def _by_fraction(n: Array, a: Array) -> tuple[Array, Array]:
    """Legendre's continued fraction for the incomplete gamma; its tail is the idle count."""
    k = np.arange(_FRACTION_TERMS, 0, -1)[:, None]
    idle = np.zeros(n.shape)
    for above, below in zip(k * (n + 1 - k), a - n + 2 * k, strict=True):
        idle = above / (below + idle)
    return (a - n + idle) / a, idle
