"""Quick approximations to the distributions of counts, for any size of count."""

import math

import numpy as np
from scipy.special import gammaln, ndtr

from poolwright.model.types import Array

_OFFSETS = np.arange(-4.0, 5.0)


def binomial_points(mean: float, variance: float) -> tuple[Array, Array]:
    """Up to nine values that stand for a binomial with these moments, and their weights."""
    if mean < 0.001 or variance < 0.001:
        return np.array([round(mean)]), np.ones(1)
    tries = math.ceil(mean / max(1 - variance / mean, 0.001) - 1e-6)
    chance = min(mean / tries, 1 - 1e-12)
    values = round(mean) + _OFFSETS * max(round(0.7 * math.sqrt(variance)), 1)
    values = values[(values >= 0) & (values <= tries)]
    logs = values * math.log(chance / (1 - chance)) - gammaln(values + 1)
    logs -= gammaln(tries - values + 1)
    weights = np.exp(logs - logs.max())
    return values, weights / weights.sum()


def negative_binomial_tail(levels: Array, mean: float, variance: float) -> Array:
    """The chance that a negative binomial count reaches each level, by Wilson and Hilferty."""
    shape = 4 * variance / (2 * variance / mean - 1) ** 2  # of the gamma with the same skew
    scaled = 1 + (levels - 0.5 - mean) / math.sqrt(variance * shape)
    chances = ndtr((1 - 1 / (9 * shape) - np.cbrt(scaled)) * 3 * math.sqrt(shape))
    return np.where(levels > 0, chances, 1)
