"""The upper tail of demand, learnt from what happened.

Sizes are decided by rare highs, which a mean and a variance describe badly. So both methods here
answer one question directly, for many levels at once: how likely is demand to reach this level?
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from poolwright.model.types import Array

_WEEK = 7 * 86400
# Whole numbers up to 15, then steps of a tenth, which resolve the size of a batch well enough.
LEVELS: Array = np.unique(np.round(1.1 ** np.arange(150)))
# Doubling the next two moves the waste on the CI and GPU logs by under 1%.
_MEMORIES = np.array([_WEEK, 4 * 3600])  # seconds
_PRIOR_SAMPLES = 10  # each memory starts from this many samples of the longer one
_FADED = 0.02  # what is left of one sample after four weeks

# These three were chosen on the CI and GPU logs. Halving or doubling one moves the waste by a
# percent or two.
_RIDGE = 30  # keeps the weights from jumping on the first few outcomes
_MEMORY_OUTCOMES = 4000  # about three days, at one a minute
_MOST_FOCUS = 5  # with more, too few outcomes would count


class UncertainCount(NamedTuple):
    """A count that was observed with a normal error."""

    mean: float
    variance: float

    def plus(self, jobs: float) -> "UncertainCount":
        return UncertainCount(self.mean + jobs, self.variance)

    def reaches(self, levels: Array) -> Array:
        """The chance that the count reached each level."""
        chances: Array = ndtr((self.mean + 0.5 - levels) / math.sqrt(self.variance + 1e-9))
        return chances


@dataclass
class Frequencies:
    """How often demand reached each of LEVELS, over a week and over four hours."""

    reached: Array = field(default_factory=lambda: np.zeros((len(_MEMORIES), len(LEVELS))))
    samples: Array = field(default_factory=lambda: np.zeros(len(_MEMORIES)))

    def fade(self, seconds: float) -> None:
        kept = np.exp(-seconds / _MEMORIES)
        self.reached *= kept[:, None]
        self.samples *= kept

    def add(self, reached: Array, weight: float) -> None:
        """`reached` is 1 for each of LEVELS that demand reached, or the chance that it did."""
        self.reached += weight * reached
        self.samples += weight

    def highest(self) -> float:
        """The highest level that demand has reached in the last few weeks."""
        return float(LEVELS[self.reached[0] > _FADED].max(initial=0))

    def chances(self, levels: Array, prior: Array) -> list[Array]:
        """For each memory, the longest first. `prior` holds until there are samples."""
        chances = [prior]
        for reached, samples in zip(self.reached, self.samples.tolist(), strict=True):
            counts = np.interp(levels, LEVELS, reached, left=samples) + _PRIOR_SAMPLES * chances[-1]
            chances.append(counts / (samples + _PRIOR_SAMPLES))
        return chances[1:]


@dataclass
class TailRegression:
    """A logistic regression of "demand reached the level" on some features, fitted online.

    All levels share the weights, so each outcome teaches the whole tail. The first feature is
    the log-odds that a model gives, and it has all the weight until the others earn some.
    """

    weights: Array
    curvature: Array  # of the loss so far, as Newton's method uses it

    @classmethod
    def start(cls, features: int) -> "TailRegression":
        return cls(np.eye(features)[0], np.zeros((features, features)))

    def chances(self, features: Array) -> Array:
        """`features` is [feature, level]."""
        chances: Array = expit(self.weights @ features)
        return chances

    def learn(self, features: Array, reached: Array, odds: float) -> None:
        """Take one step of Newton's method. A level whose features are all 0 teaches nothing.

        No line fits the whole tail, so the levels with `odds` to 1 against them count for most.
        """
        focus = min(max(odds - 1, 0), _MOST_FOCUS)  # p (1 - p) ** (focus + 1) peaks at those odds
        chances = self.chances(features)
        error, importance = reached - chances, (1 - chances) ** focus
        # Where the forecast was sure and wrong, the true curvature is near 0 and the step would be
        # wild. The squared error bounds it.
        curvature = importance * np.maximum(chances * (1 - chances), error**2)
        self.curvature *= 1 - 1 / _MEMORY_OUTCOMES
        self.curvature += (features * curvature) @ features.T
        damped = self.curvature + _RIDGE * np.eye(len(self.weights))
        self.weights += np.linalg.solve(damped, features @ (importance * error))


def log_odds(chances: Array, least: float = 0.001) -> Array:
    """The log-odds, bounded as if no chance were nearer to 0 or 1 than `least`."""
    odds: Array = np.log((chances + least) / (1 - chances + least))
    return odds
