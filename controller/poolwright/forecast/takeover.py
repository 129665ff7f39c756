"""Lets a forecast take over within an epoch or two when demand breaks with the past.

Each expert has a cumulative sum of its log-likelihood over the mixture's (Page, 1954). That stays
near 0 in ordinary times, and so does the weight that it brings.
"""

import math
from dataclasses import dataclass

import numpy as np

from poolwright.model.types import Array

X = dict(even=6, most=12)
_MEMORY = 4  # periods


@dataclass
class Takeover:
    evidence: Array  # [expert]
    rates: Array  # last forecast by each expert, then by the mixture: [expert + 1, class]

    def update(self, actual: Array, exposure: Array, periods: float) -> None:
        """`exposure` is the seconds observed, discounted where arrivals vary more than Poisson."""
        rates = self.rates + 0.1 / exposure
        likelihood = (actual * np.log(rates) - rates) @ exposure
        evidence = self.evidence * math.exp(-periods / _MEMORY) + (likelihood[:-1] - likelihood[-1])
        self.evidence = np.minimum(np.maximum(evidence, 0), X["most"])

    def weights(self, usual: Array, experts: Array) -> Array:
        """The mixture's `usual` weights, with the evidence added."""
        self.rates = np.concatenate([experts, [(usual * experts).sum(axis=0)]])
        extra = np.expm1(self.evidence) * math.exp(-X["even"])
        weights: Array = (usual + extra[:, None]) / (1 + extra.sum())
        return weights
