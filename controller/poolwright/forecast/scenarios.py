"""The forecast's own past errors, turned into a few weighted scenarios of demand."""

from dataclasses import dataclass, field

import numpy as np

from poolwright.forecast.forecast import Forecast
from poolwright.model.transient import Scenarios
from poolwright.model.types import Array, Loads

X = dict(mem=40, short=3, vol=0.3, clip=9, window=500, k0=0.2, tail=1.0)
_WINDOW = 500
# Each scenario is one band of the errors. They narrow towards the upper tail, where the money is.
_BANDS = np.array([0, 0.15, 0.4, 0.65, 0.82, 0.92, 0.97, 0.99, 1])
_ASSUMED = 24


def _assumed_errors() -> Array:
    """Stand-ins until real errors outnumber them: logistic, and partly common to the classes."""
    shares = (np.arange(_ASSUMED) + 0.5) / _ASSUMED
    quantiles = np.log(shares / (1 - shares)) * np.sqrt(3) / np.pi
    own = quantiles[np.arange(_ASSUMED) * 7 % _ASSUMED]
    errors = np.zeros((_WINDOW, 2))
    errors[:_ASSUMED] = np.array([quantiles, 0.6 * quantiles + 0.8 * own]).T
    return errors


@dataclass
class Errors:
    """An error's variance is taken as Poisson noise plus `factor` times a given `shape`."""

    standardised: Array = field(default_factory=_assumed_errors)  # [error, class]
    factor: Array = field(default_factory=lambda: np.full(2, X["k0"] ** 2))
    unrest: float = 1  # the mean square of the last few standardised errors
    count: int = 0

    def deviation(self, noise: Array, shape: Array) -> Array:
        calm = noise + self.factor * shape
        deviation: Array = np.sqrt(calm + X["vol"] * (self.unrest - 1) * (calm - noise))
        return deviation

    def add(self, error: Array, noise: Array, shape: Array) -> None:
        self.standardised[(_ASSUMED + self.count) % _WINDOW] = error / self.deviation(noise, shape)
        calm = noise + self.factor * shape
        squared = error**2 / calm
        self.unrest += (min(float(squared.mean()), 100) - self.unrest) / X["short"]
        # Capped, so that one flash crowd goes into the tail and not into every day's margin.
        surprise = np.minimum(squared, X["clip"]) - 1
        self.count += 1
        step = surprise / min(self.count + 2, X["mem"])
        self.factor[:] = np.clip(self.factor * (1 + step), 1e-5, 1e3)

    def scenarios(self, forecast: Forecast, peakedness: Loads, split: bool) -> Scenarios:
        """Bands of the total error or, with a premium pool, of the premium error."""
        count = min(_ASSUMED + self.count, _WINDOW)
        deviation = self.deviation(forecast.noise, forecast.shape)
        demand = np.maximum(forecast.rates + self.standardised[:count] * deviation, 0)
        total = demand[:, 0] + demand[:, 1]
        order = (demand[:, 0] if split else total).argsort()
        columns = np.array([demand[:, 0], demand[:, 1], total])[:, order]
        last = count - np.arange(len(_BANDS))[::-1]
        edges = np.minimum((_BANDS * count).astype(int), last)
        sizes = edges[1:] - edges[:-1]
        means = np.add.reduceat(columns, edges[:-1], axis=1) / sizes
        variances = np.add.reduceat(columns**2, edges[:-1], axis=1) / sizes - means**2
        # The worst error so far is not the worst there can be.
        variances[:, -1] += X["tail"] * (means[:, -1] - means[:, -2]) ** 2 / np.sqrt(sizes[-1])
        # The errors hold the period's Poisson noise, which the queueing model adds itself.
        noise = means[:2] * ((2 * np.array(peakedness)[:, None] - 1) / forecast.period)
        covariance = (variances[2] - variances[0] - variances[1]) / 2
        return Scenarios(sizes / count, means[:2], variances[:2] - noise, covariance)
