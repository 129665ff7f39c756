"""Lets a forecast take over within an epoch or two when demand breaks with the past.

Each expert has a cumulative sum of its log-likelihood over the mixture's. That stays
near 0 in ordinary times, and so does the weight that it brings.
"""

import math
from dataclasses import dataclass

import numpy as np

from poolwright.model.types import Array

_EVEN = 6  # the evidence at which an expert weighs as much as the whole mixture
_MOST = 12
_MEMORY = 1800  # seconds; after an epoch of hours, the break is old news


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
