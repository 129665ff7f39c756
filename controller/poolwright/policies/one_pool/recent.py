"""What the last minutes say of the next: recent arrival rates, and signs of a burst.

These are some of the features from which the regression in `need` forecasts each level of need.
"""

import math

import numpy as np

from poolwright.forecast.tail import log_odds
from poolwright.model.types import Array

# The time constants of moving averages of the arrival rate, in seconds. They only have to span the
# time scales, since the regression weighs them.
RATE_MEMORIES = np.array([42, 180, 900, 5400])
# These keep the features bounded. Doubling them all moves the CI and GPU logs' waste by under 1%.
_LEAST_JOBS = 0.05  # that a rate is taken to bring, so that a rate of 0 has finite odds
_LEAST_CHANCE = 0.02  # a single rate is weak evidence, so its odds stop at about 50 to 1
_CHANCE_DEVIATIONS = 3  # of a Poisson count; a smaller excess counts as only part of a burst


def rate_features(rates: Array, levels: Array, exposure: float) -> Array:
    """The log-odds that each rate reaches each level, if it goes on for `exposure` seconds.

    The tail is log-logistic and not Poisson, since a burst may well double.
    """
    means = (rates * exposure + _LEAST_JOBS)[:, None]
    return log_odds(1 / (1 + ((levels - 0.5) / means) ** 2), least=_LEAST_CHANCE)


def burst_features(
    counts: Array, usual_rate: float, epoch: float, levels: Array, exposure: float
) -> Array:
    """The last epoch's rate, a constant and the growth, each of which counts only in a burst.

    `counts` are the arrivals of each epoch, the newest first.
    """
    newest, previous = np.abs(counts[:2]).tolist()
    usual = abs(usual_rate) * epoch
    # This is near 1 if the last epoch is far above the usual, and near 0 otherwise.
    burst = max(newest - usual, 0) / (newest + _CHANCE_DEVIATIONS * (math.sqrt(usual) + 1))
    features = np.ones((3, len(levels)))
    features[0] = rate_features(np.array([newest / epoch]), levels, exposure)
    features[2] = math.log((newest + 1) / (previous + 1))
    features *= burst
    return features
