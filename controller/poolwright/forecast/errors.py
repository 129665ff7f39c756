"""The recent relative errors of a forecast."""

from dataclasses import dataclass, field

import numpy as np

from poolwright.model.types import Array, Loads

ASSUMED_ERROR = 0.11  # the paper's 95th percentile, used until there are enough of our own
_ENOUGH = 20
_WINDOW = 500


@dataclass
class ErrorWindow:
    ratios: Array = field(default_factory=lambda: np.zeros((2, _WINDOW)))
    count: int = 0

    def add(self, actual: Array, forecast: Array, seconds: float) -> None:
        """Rates by class over `seconds`. A forecast of under one arrival counts as one."""
        ratio = (actual - forecast) / np.maximum(forecast, 1 / seconds)
        self.ratios[:, self.count % _WINDOW] = ratio
        self.count += 1

    def percentile(self, percent: float) -> Loads:
        if self.count < _ENOUGH:
            return Loads(ASSUMED_ERROR, ASSUMED_ERROR)
        # By hand, since np.percentile would take a fifth of a whole step.
        ordered = np.sort(self.ratios[:, : self.count])
        below, share = divmod((ordered.shape[1] - 1) * percent / 100, 1)
        near = ordered[:, int(below) : int(below) + 2]
        return Loads(*(near[:, 0] + share * (near[:, -1] - near[:, 0])).tolist())
