"""Lets a forecast take over within an epoch or two when demand breaks with the past.

This is a CUSUM test. Each expert has a cumulative sum of its log-likelihood less the mixture's.
That stays near 0 in ordinary times, and so does the weight that it brings.
"""

import math
from dataclasses import dataclass

import numpy as np

from poolwright.model.types import Array

_EVEN = 6  # the evidence at which an expert weighs as much as the whole mixture: odds of 400 to 1
_MOST = 2 * _EVEN  # so that the mixture can win the weight back as quickly as it lost it
_MEMORY = 1800  # seconds; at epochs of hours the mixture is quick enough alone


@dataclass
class Takeover:
    evidence: Array  # [expert]
    rates: Array  # last forecast by each expert, then by the mixture: [expert + 1, class]

    def update(self, actual: Array, exposure: Array, seconds: float) -> None:
        """`exposure` is the seconds observed, discounted where arrivals vary more than Poisson."""
        rates = self.rates + 0.1 / exposure
        likelihood = (actual * np.log(rates) - rates) @ exposure
        evidence = self.evidence + (likelihood[:-1] - likelihood[-1])
        evidence -= max(evidence.max() - _MOST, 0)
        self.evidence = np.maximum(evidence, 0) * math.exp(-seconds / _MEMORY)

    def weights(self, usual: Array, experts: Array) -> Array:
        """The mixture's `usual` weights, with the evidence added."""
        self.rates = np.concatenate([experts, [(usual * experts).sum(axis=0)]])
        extra = np.expm1(self.evidence) * math.exp(-_EVEN)
        weights: Array = (usual + extra[:, None]) / (1 + extra.sum())
        return weights
