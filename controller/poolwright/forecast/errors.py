"""The recent relative errors of a forecast."""

from dataclasses import dataclass

import numpy as np

from poolwright.model.types import Array

ASSUMED_ERROR = 0.11  # the paper's 95th percentile, used until there are enough of our own
_ENOUGH = 20  # errors; with fewer, not one lies above the 95th percentile
_WINDOW = 500  # errors; the 95th percentile then rests on 25 of them


@dataclass
class ErrorWindow:
    ratios: Array  # [class, error]
    count: int = 0

    @classmethod
    def start(cls, classes: int) -> "ErrorWindow":
        return cls(np.zeros((classes, _WINDOW)))

    def add(self, actual: Array, forecast: Array, seconds: float) -> None:
        """Rates by class over `seconds`. A forecast of under one arrival counts as one."""
        ratio = (actual - forecast) / np.maximum(forecast, 1 / seconds)
        self.ratios[:, self.count % _WINDOW] = ratio
        self.count += 1

    def percentile(self, percent: float) -> tuple[float, ...]:
        if self.count < _ENOUGH:
            return (ASSUMED_ERROR,) * len(self.ratios)
        # By hand, since np.percentile would take a fifth of a whole step.
        ordered = np.sort(self.ratios[:, : self.count])
        below, share = divmod((ordered.shape[1] - 1) * percent / 100, 1)
        near = ordered[:, int(below) : int(below) + 2]
        return tuple((near[:, 0] + share * (near[:, -1] - near[:, 0])).tolist())
