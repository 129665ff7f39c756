"""A forecast of arrivals, with what is known of its error."""

from dataclasses import dataclass, field, replace

import numpy as np

from poolwright.model.types import Array


def _by_class() -> Array:
    return np.zeros(2)


@dataclass(frozen=True)
class Forecast:
    """Arrivals per second over the next `period` seconds. Arrays are by class."""

    period: float = 3600
    rates: Array = field(default_factory=_by_class)
    tilt: Array = field(default_factory=_by_class)  # the rise across the period, over the mean
    shape: Array = field(default_factory=_by_class)  # the error's variance grows with this
    seasonal_share: float = 0

    @property
    def noise(self) -> Array:
        """The variance that Poisson arrivals alone would give the measured rate."""
        return (self.rates + 0.1 / self.period) / self.period

    def at_least(self, rates: Array) -> "Forecast":
        rise = np.maximum(rates - self.rates, 0)
        return replace(
            self, rates=self.rates + rise, shape=self.shape + rise * (rise + 2 * self.rates)
        )
