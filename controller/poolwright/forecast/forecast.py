"""A forecast of arrivals, with what is known of its error."""

from dataclasses import dataclass, replace

import numpy as np

from poolwright.model.types import Array

FEWEST_ARRIVALS = 0.1  # in a period, for its variance: a forecast of no jobs is not certain


@dataclass(frozen=True)
class Forecast:
    """Arrivals per second over the next `period` seconds. Arrays are by class."""

    period: float
    rates: Array
    tilt: Array  # the rise of the rate across the period, as a share of its mean
    shape: Array  # about the rate squared; the error's variance is a learnt multiple of it
    seasonal_share: float = 0  # the weight of earlier days in it

    @classmethod
    def start(cls, classes: int) -> "Forecast":
        rates, tilt, shape = np.zeros((3, classes))
        return cls(3600, rates, tilt, shape)

    @property
    def noise(self) -> Array:
        """The variance that Poisson arrivals alone would give the measured rate."""
        return (self.rates + FEWEST_ARRIVALS / self.period) / self.period

    def at_least(self, rates: Array) -> "Forecast":
        rise = np.maximum(rates - self.rates, 0)
        return replace(
            self, rates=self.rates + rise, shape=self.shape + rise * (rise + 2 * self.rates)
        )
