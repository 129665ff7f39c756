"""The forecast's own past errors, turned into a few weighted scenarios of demand.

Real errors have heavier tails than any tidy distribution. So each is divided by its expected size
and kept. Applied to the next forecast and sorted into bands, they say what demand may come to.
"""

from dataclasses import dataclass

import numpy as np

from poolwright.forecast.forecast import Forecast
from poolwright.forecast.history import DAY
from poolwright.model.transient import Scenarios
from poolwright.model.types import Array, Loads

_WINDOW = 500  # errors
# Each scenario is one band of the errors. They narrow towards the upper tail, where the money is.
_BANDS = (0, 0.15, 0.4, 0.65, 0.82, 0.92, 0.97, 0.99, 1)
_ASSUMED_ERRORS, _ASSUMED_DEVIATION = 24, 0.2  # a cold start assumes this many errors of 20%
# The errors' scale is a moving average over this many of them, or over a day if that is longer.
# The choice matters little: at epochs of hours, 40 moves the waste by 1%.
_FACTOR_MEMORY = 15
# An error moves that scale as if it were at most 3 deviations, which is 9 variances. So one flash
# crowd goes into the tail, and not into every day's margin.
_MOST_SURPRISE = 9
# A new error counts as at most this many times the largest so far, so a tail grows as it recurs.
# Otherwise demand that starts from nothing would be a huge error, and widen the margin for weeks.
_MOST_GROWTH = 2
_LEAST_FACTOR, _MOST_FACTOR = 1e-5, 1e3  # the errors' deviation is from 0.3% to 30 times the rate


def _assumed_errors(classes: int) -> Array:
    """Stand-ins until real errors outnumber them: logistic, and common to the classes."""
    shares = (np.arange(_ASSUMED_ERRORS) + 0.5) / _ASSUMED_ERRORS
    errors = np.zeros((classes, _WINDOW))
    errors[:, :_ASSUMED_ERRORS] = np.log(shares / (1 - shares)) * np.sqrt(3) / np.pi
    return errors


@dataclass
class Errors:
    """An error's variance is taken as Poisson noise plus `factor` times the forecast's shape."""

    standardised: Array  # [class, error]
    factor: Array
    count: int = 0

    @classmethod
    def start(cls, classes: int) -> "Errors":
        return cls(_assumed_errors(classes), np.full(classes, _ASSUMED_DEVIATION**2))

    def add(self, forecast: Forecast, actual: Array) -> None:
        errors = (actual - forecast.rates) / self._deviation(forecast)
        most = _MOST_GROWTH * np.abs(self.standardised).max(axis=1)
        place = (_ASSUMED_ERRORS + self.count) % _WINDOW
        self.standardised[:, place] = np.minimum(np.maximum(errors, -most), most)
        self.count += 1
        memory = min(self.count + 2, max(_FACTOR_MEMORY, DAY / forecast.period))
        step = (np.minimum(errors**2, _MOST_SURPRISE) - 1) / memory
        self.factor = np.minimum(np.maximum(self.factor * (1 + step), _LEAST_FACTOR), _MOST_FACTOR)

    def scenarios(
        self, forecast: Forecast, ceiling: Array, job_length: float, peakedness: Loads, split: bool
    ) -> Scenarios:
        """Demand in erlangs, in bands of the total or, if the pools are `split`, of premium."""
        count = min(_ASSUMED_ERRORS + self.count, _WINDOW)
        loads, deviation = job_length * np.array([forecast.rates, self._deviation(forecast)])
        demand = np.maximum(loads[:, None] + self.standardised[:, :count] * deviation[:, None], 0)
        demand = np.minimum(demand, job_length * ceiling[:, None])
        demand = demand.take((demand[0] if split else demand[0] + demand[1]).argsort(), axis=1)
        last = count - len(_BANDS) + 1  # no band is empty
        edges = np.array([min(int(band * count), last + n) for n, band in enumerate(_BANDS)])
        sizes = edges[1:] - edges[:-1]
        powers = np.concatenate([demand, demand * demand, demand[:1] * demand[1:]])
        moments = np.add.reduceat(powers, edges[:-1], axis=1) / sizes
        means, period = moments[:2], forecast.period / job_length
        # The errors hold the arrivals' own noise, which the queueing model adds itself.
        noise = np.array([[(2 * z - 1) / period] for z in peakedness])
        variances = moments[2:4] - means * (means + noise)
        covariance = moments[4] - means[0] * means[1]
        return Scenarios(sizes / count, means, variances, covariance, forecast.tilt / period)

    def rate_variance(self, forecast: Forecast) -> Array:
        """The variance of the true rates about the forecast, so without the Poisson noise."""
        variance: Array = self.factor * forecast.shape
        return variance

    def dispersion(self, forecast: Forecast) -> Array:
        """How many times a Poisson variance the errors have."""
        return 1 + self.rate_variance(forecast) / forecast.noise

    def _deviation(self, forecast: Forecast) -> Array:
        deviation: Array = np.sqrt(forecast.noise + self.rate_variance(forecast))
        return deviation

    def largest(self, forecast: Forecast) -> Array:
        """The error that one in a hundred exceeds, not counting the two that a step begins with."""
        rank = -3 - min(self.count, _WINDOW) // 100
        largest: Array = np.partition(self.standardised, rank)[:, rank] * self._deviation(forecast)
        return largest
