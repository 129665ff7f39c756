"""Weights for a set of forecasts, learnt online with nothing to tune.

This is ML-Poly, as in the R package opera, on the gradient of the squared error, with
forgetting. An expert has weight only while more of it would have made the error smaller.
"""

from dataclasses import dataclass

import numpy as np

from poolwright.model.types import Array

_KEPT = 1 - 1 / 300  # of the past at each update, so that the weights can change after months


@dataclass
class Mixture:
    """Arrays are [expert, class]. The first expert has all the weight until another earns some."""

    regret: Array
    squared_regret: Array

    def weights(self) -> Array:
        weights = np.maximum(self.regret, 0) / (self.squared_regret + 1e-9)
        weights[0] += 1e-12
        normalised: Array = weights / weights.sum(axis=0)
        return normalised

    def update(self, experts: Array, actual: Array, variance: Array) -> None:
        mixed = (self.weights() * experts).sum(axis=0)
        regret = (mixed - actual) * (mixed - experts) / variance
        self.regret[:] = _KEPT * self.regret + regret
        self.squared_regret[:] = _KEPT * self.squared_regret + regret**2
