"""Forecasts of the need that wait for their outcomes, so that the regression can learn from them.

A forecast is for a span that begins a boot later, so its outcome is known only some windows on.
Each window in that span adds to the outcome. When the span is over, the forecast is closed.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from poolwright.forecast.tail import LEVELS, Frequencies, UncertainCount
from poolwright.model.types import Array
from poolwright.policies.one_pool.horizon import Horizon

_PLACES = 4  # one a minute for a boot of three minutes; longer boots are sampled less often


@dataclass
class OpenForecasts:
    """The first index of each array is the forecast."""

    times: Array  # at which it was made; 0 marks an empty place
    bases: Array
    levels: Array
    features: Array
    refused: Array  # the jobs refused since, that would still be running
    reached: Array  # the weighted sum of the outcomes at each level
    weights: Array

    @classmethod
    def start(cls, features: int, levels: int) -> "OpenForecasts":
        times, bases, refused, weights = np.zeros((4, _PLACES))
        grid, reached = np.zeros((2, _PLACES, levels))
        inputs = np.zeros((_PLACES, features, levels))
        return cls(times, bases, grid, inputs, refused, reached, weights)

    def wants_another(self, now: float, horizon: Horizon) -> bool:
        """Whether a place is free, and its share of the horizon has passed since the last one."""
        times = self.times.tolist()
        return not min(times) and now - max(times) > horizon.end / _PLACES - horizon.epoch / 2

    def add(self, now: float, base: float, levels: Array, features: Array) -> None:
        place = self.times.argmin()
        self.times[place], self.bases[place], self.levels[place] = now, base, levels
        self.features[place] = features.round(3)  # which keeps the saved state small
        # A level that repeats should teach only once, and one with no features teaches nothing.
        self.features[place, :, 1:] *= levels[1:] > levels[:-1]
        self.refused[place] = self.reached[place] = self.weights[place] = 0

    def drop_all(self) -> None:
        self.times[:] = 0

    def observe(
        self, now: float, needed: UncertainCount, horizon: Horizon, frequencies: Frequencies
    ) -> None:
        """Add the need of this moment to each forecast that was for it, and to `frequencies`."""
        for place, time in enumerate(self.times.tolist()):
            if time and (weight := horizon.weight(now - time)):
                above_base = needed.plus(self.refused[place] - self.bases[place])
                self.reached[place] += weight * above_base.reaches(self.levels[place])
                self.weights[place] += weight
                frequencies.add(above_base.reaches(LEVELS), weight)

    def close_finished(self, now: float, horizon: Horizon) -> Iterator[tuple[Array, Array]]:
        """Yield the features and the outcome of each forecast whose span is over."""
        for place, time in enumerate(self.times.tolist()):
            is_pending = 0 < now - time < horizon.end - horizon.epoch / 2
            if time and not is_pending:
                self.times[place] = 0
                if total := self.weights[place]:
                    yield self.features[place], self.reached[place] / total
