"""Double exponential smoothing (Holt) of each class's arrival rate.

The constants are fitted online: a grid of them runs side by side, and the pair with the least
recent squared error makes the forecast. So time and memory do not grow with the history.
"""

from dataclasses import dataclass

import numpy as np

from poolwright.model.types import Array

# The first pair, "the same as last time", wins until the errors tell the pairs apart.
_LEVELS = (1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01)
_TRENDS = (0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1)
_ERROR_MEMORY = 500  # observations
# A trend may take the forecast only this far from the level. Unbounded, one sharp fall is carried
# on to 0, and one sharp rise is doubled. Real daily cycles stay within these at epochs of hours.
STEEPEST_FALL, _STEEPEST_RISE = 0.75, 1.5


@dataclass
class Smoothing:
    """Arrays have a row for each class, and a column for each pair of constants."""

    constants: Array
    level: Array
    trend: Array  # per observation
    squared_error: Array
    count: int = 0
    end: float = 0  # of the last window, in Unix seconds

    @classmethod
    def start(
        cls, classes: int, level: float | None = None, trend: float | None = None
    ) -> "Smoothing":
        levels = _LEVELS if level is None else (level,)
        trends = _TRENDS if trend is None else (trend,)
        constants = np.array([(a, b) for a in levels for b in trends], dtype=float).T
        return cls(constants, *np.zeros((3, classes, constants.shape[1])))

    def follows(self, start: float, end: float) -> bool:
        """Whether this is the window that the forecast was made for."""
        return self.count > 0 and start - self.end < (end - start) / 2

    def update(self, rates: Array, start: float, end: float) -> None:
        alpha, beta = self.constants
        error = rates[:, None] - self.level - self.trend
        if self.follows(start, end):
            self.squared_error += error**2 - self.squared_error / _ERROR_MEMORY
            self.level += self.trend + alpha * error
            self.trend += alpha * beta * error
        else:
            # After a gap the old level has faded, and the jump across it is no trend.
            kept = (1 - alpha) ** ((end - self.end) / (end - start)) if self.count else 0
            self.level[:] = kept * self.level + (1 - kept) * rates[:, None]
            self.trend[:] = 0
        self.count += 1
        self.end = end

    def forecast(self) -> Array:
        """The rate of each class in the next window."""
        best = np.arange(len(self.level)), self.squared_error.argmin(axis=1)
        level = np.maximum(self.level[best], 0)
        lowest, highest = STEEPEST_FALL * level, _STEEPEST_RISE * level
        rates: Array = np.minimum(np.maximum(level + self.trend[best], lowest), highest)
        return rates
